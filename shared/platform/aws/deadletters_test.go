package aws

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

type fifoMessage struct {
	group, body string
	hidden      bool
}

// fifo is a dead-letter queue that, like SQS, shows nothing of a group with a message in flight.
// A message's body is also its id and its receipt.
type fifo struct {
	mu       sync.Mutex
	messages []fifoMessage
	// deletes counts down to a DeleteMessage that is refused.
	deletes int
	resent  map[string][]string
	seen    map[string]bool
}

func (f *fifo) serve(w http.ResponseWriter, r *http.Request) {
	c := readCall(r)
	f.mu.Lock()
	defer f.mu.Unlock()
	at := slices.IndexFunc(f.messages, func(m fifoMessage) bool { return m.body == c.field("ReceiptHandle") })
	answer := map[string]any{}
	switch c.operation + " " + c.field("QueueUrl") {
	case "GetQueueAttributes turns-dead":
		answer["Attributes"] = map[string]string{"ApproximateNumberOfMessages": strconv.Itoa(f.visible())}
	case "ReceiveMessage turns-dead":
		answer["Messages"] = f.receive()
	case "ChangeMessageVisibility turns-dead":
		if at < 0 {
			w.WriteHeader(http.StatusBadRequest)
		} else {
			f.messages[at].hidden = c.field("VisibilityTimeout") != "0"
		}
	case "DeleteMessage turns-dead":
		if f.deletes--; f.deletes == 0 {
			w.WriteHeader(http.StatusForbidden)
		} else {
			f.messages = slices.Delete(f.messages, at, at+1)
		}
	case "SendMessage turns":
		if id, group := c.field("MessageDeduplicationId"), c.field("MessageGroupId"); !f.seen[id] {
			f.seen[id], f.resent[group] = true, append(f.resent[group], c.field("MessageBody"))
		}
	default:
		w.WriteHeader(http.StatusBadRequest)
	}
	_ = json.NewEncoder(w).Encode(answer)
}

func (f *fifo) visible() int {
	return len(slices.DeleteFunc(slices.Clone(f.messages), func(m fifoMessage) bool { return m.hidden }))
}

func (f *fifo) receive() (batch []map[string]any) {
	shut := map[string]bool{}
	for i, m := range f.messages {
		if shut[m.group] = shut[m.group] || m.hidden; !shut[m.group] && len(batch) < maxBatch {
			f.messages[i].hidden = true
			batch = append(batch, map[string]any{
				"MessageId": m.body, "ReceiptHandle": m.body, "Body": m.body, "Attributes": map[string]string{"MessageGroupId": m.group},
			})
		}
	}
	return batch
}

// deadLetters returns a queue with that many dead letters in each group, and their bodies.
func deadLetters(t *testing.T, sizes map[string]int) (queue, *fifo, map[string][]string) {
	f, bodies := &fifo{resent: map[string][]string{}, seen: map[string]bool{}}, map[string][]string{}
	for group, size := range sizes {
		for i := range size {
			body := fmt.Sprint(group, size-i)
			f.messages, bodies[group] = append(f.messages, fifoMessage{group: group, body: body}), append(bodies[group], body)
		}
	}
	store, err := local.Open(t.TempDir())
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, store.Close()) })
	q := openOn(t, f.serve).Turns.(queue)
	q.shelf = store.Platform().Blobs
	return q, f, bodies
}

func listed(t *testing.T, q platform.Queue) map[string][]string {
	t.Helper()
	letters, err := q.DeadLetters(t.Context())
	testkit.Must(t, err)
	bodies := map[string][]string{}
	for _, l := range letters {
		bodies[string(l.Group)] = append(bodies[string(l.Group)], string(l.Body))
	}
	return bodies
}

func TestLongGroupsOfDeadLettersAreListedAndRedrivenInOrder(t *testing.T) {
	for name, failingDelete := range map[string]int{"undisturbed": 0, "after a listing that failed": 4} {
		t.Run(name, func(t *testing.T) {
			q, f, want := deadLetters(t, map[string]int{"a": 25, "b": 3, "c": 12})
			if f.deletes = failingDelete; failingDelete > 0 {
				_, err := q.DeadLetters(t.Context())
				wantEqual(t, "failed", err != nil, true)
			}
			for range 2 {
				wantEqual(t, "listed", listed(t, q), want)
			}
			wantEqual(t, "some are left for the alarm", f.visible() > 0, true)
			n, err := q.Redrive(t.Context())
			testkit.Must(t, err)
			wantEqual(t, "count", n, 40)
			wantEqual(t, "sent again", f.resent, want)
			wantEqual(t, "left", listed(t, q), map[string][]string{})
		})
	}
}

func TestListingAFewDeadLettersLeavesThemInTheirQueue(t *testing.T) {
	q, f, want := deadLetters(t, map[string]int{"a": 2, "b": 3})
	wantEqual(t, "listed", listed(t, q), want)
	wantEqual(t, "visible", f.visible(), 5)
}

func TestARedriveThatFailedCanBeRepeated(t *testing.T) {
	q, f, want := deadLetters(t, map[string]int{"a": 25})
	f.deletes = 14
	_, err := q.Redrive(t.Context())
	wantEqual(t, "failed", err != nil, true)
	_, err = q.Redrive(t.Context())
	testkit.Must(t, err)
	wantEqual(t, "sent again", f.resent, want)
}
