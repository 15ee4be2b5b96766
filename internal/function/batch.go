package function

import (
	"context"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws"
)

const (
	// settleReserve is for a handler to give up its lease, and for its messages to be shown again.
	settleReserve = 12 * time.Second
	hideTimeout   = 3 * time.Second
	// renewPeriod is short because a message can miss a renewal as it passes to or from the consumer.
	renewPeriod = platform.Visibility / 6
)

// batches applies a consumer to what Lambda receives from a FIFO queue.
type batches struct{ platform.Consumer }

// message is one message of a batch.
type message struct {
	platform.Delivery
	id string
	// inHand is locked by whoever may set the message's visibility, and guards failed.
	inHand sync.Mutex
	failed bool
}

// handle takes each group in order and the groups side by side, and lists what Lambda must not remove.
func (b batches) handle(ctx context.Context, event events.SQSEvent) (events.SQSEventResponse, error) {
	var all []*message
	groups := map[platform.Group][]*message{}
	for _, record := range event.Records {
		m := &message{Delivery: aws.NewDelivery(record.Body, record.ReceiptHandle, record.Attributes), id: record.MessageId}
		all, groups[m.Group] = append(all, m), append(groups[m.Group], m)
	}
	work, cancel := keepBack(ctx, settleReserve)
	defer cancel()

	// The queue's own visibility exceeds the function's timeout. A crash must not stall a group that long.
	b.renew(ctx, all)
	stop := platform.Every(ctx, renewPeriod, func(ctx context.Context) { b.renew(ctx, all) })
	var running sync.WaitGroup
	for _, group := range groups {
		running.Go(func() { b.inOrder(work, group) })
	}
	running.Wait()
	stop()

	response := events.SQSEventResponse{BatchItemFailures: []events.SQSBatchItemFailure{}}
	for _, m := range all {
		if m.failed {
			response.BatchItemFailures = append(response.BatchItemFailures, events.SQSBatchItemFailure{ItemIdentifier: m.id})
		}
	}
	return response, nil
}

// inOrder stops at the first failure. The rest are shown at once, and SQS keeps them behind it.
func (b batches) inOrder(ctx context.Context, group []*message) {
	stopped := false
	for _, m := range group {
		m.inHand.Lock()
		if stopped || ctx.Err() != nil {
			stopped = true
			b.hide(context.WithoutCancel(ctx), m, 0)
		} else {
			stopped = !b.Attempt(ctx, m.Delivery)
		}
		m.failed = stopped
		m.inHand.Unlock()
	}
}

// renew keeps hidden the messages that wait, and those that are done: Lambda removes them only
// when the whole batch is. The consumer sees to those in hand.
func (b batches) renew(ctx context.Context, messages []*message) {
	var hiding sync.WaitGroup
	for _, m := range messages {
		if !m.inHand.TryLock() {
			continue
		}
		hiding.Go(func() {
			defer m.inHand.Unlock()
			if !m.failed {
				b.hide(ctx, m, platform.Visibility)
			}
		})
	}
	hiding.Wait()
}

func (b batches) hide(ctx context.Context, m *message, d time.Duration) {
	call, cancel := context.WithTimeout(ctx, hideTimeout)
	defer cancel()
	if err := b.Queue.Hide(call, m.Receipt, d); err != nil && ctx.Err() == nil {
		b.Log.Warn("cannot set how long a message stays hidden", "group", m.Group, "err", err)
	}
}
