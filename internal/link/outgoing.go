package link

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// Every read of the table may cost money, so the holder looks briskly only while a reply is likely:
	// for briskFor after a message came in or a part went out.
	briskPeriod = 200 * time.Millisecond
	briskFor    = time.Minute
	restPeriod  = 2 * time.Second
	// wokenPeriod is for one process, whose senders wake the holder. Looking at all is for a turn that
	// began before a reload, and still has the account's earlier relay.
	wokenPeriod = 5 * time.Second

	sendTimeout  = 20 * time.Second
	storeTimeout = 5 * time.Second
	maxBackoff   = 8 * time.Second
)

// Serve runs a link under a tenure of the account's lease, as a [lease.Work].
func (r *Relay) Serve(ctx context.Context, t *lease.Tenure, l Link, deliver channel.Deliver, log *slog.Logger) error {
	out := &outgoing{Relay: r, tenure: t, log: log, stopping: ctx.Done(), sending: map[string]bool{}, choosing: make(chan struct{}, 1)}
	out.stir()
	return l.Run(ctx, Holder{
		Deliver: func(ctx context.Context, m message.Inbound) error {
			defer r.offered.raise() // A holder that is resting must change its pace.
			out.stir()
			return deliver(ctx, m)
		},
		Outgoing: out, State: state{r, t}, Report: t.Report, Log: log,
	})
}

// outgoing is the holder's end of a relay.
type outgoing struct {
	*Relay
	tenure   *lease.Tenure
	log      *slog.Logger
	stopping <-chan struct{}
	// active is when a message last came in or a part went out.
	active atomic.Pointer[time.Time]

	// choosing is the lock on line. It is held across calls to the table, so a wait for it must be able to end.
	choosing chan struct{}
	line     line

	mu sync.Mutex
	// sending holds the keys of the parts that were given to the link and have no stored outcome.
	sending map[string]bool
}

func (o *outgoing) stir() { o.active.Store(new(time.Now())) }

func (o *outgoing) period() time.Duration {
	switch {
	case o.platform.Traits().OneProcess:
		return wokenPeriod
	case time.Since(*o.active.Load()) < briskFor:
		return briskPeriod
	}
	return restPeriod
}

func (o *outgoing) Next(ctx context.Context, send Send) error {
	taken, err := o.await(ctx)
	if err != nil {
		return err
	}
	sending, cancel := context.WithTimeout(o.tenure.Context(), sendTimeout)
	defer cancel()
	result := outcome{Failure: channel.Temporary, Reason: lease.ErrLost.Error()}
	if o.tenure.Err() == nil {
		result = outcomeOf(send(sending, taken.Value.To, taken.Value.part(taken.Key.Sort)))
	}
	if o.record(taken, result) {
		o.mark(taken.Key.Sort, false)
	}
	o.stir()
	o.finished.raise()
	return o.tenure.Err()
}

// await sits out faults of the table, and returns a part once it is stored as taken.
func (o *outgoing) await(ctx context.Context) (*codec.Stored[offer], error) {
	for failures := 0; ; {
		if err := errors.Join(ctx.Err(), o.tenure.Err()); err != nil {
			return nil, err
		}
		raised := o.offered.listen()
		taken, err := o.take(ctx)
		switch {
		case taken != nil:
			return taken, nil
		case err == nil:
			failures = 0
			pause(ctx, raised, o.period())
		case !errors.Is(err, platform.ErrConflict) && ctx.Err() == nil && o.tenure.Err() == nil:
			if failures++; failures == 1 {
				o.log.Warn("cannot take the replies that wait to be sent", "err", err)
			}
			pause(ctx, nil, platform.Backoff(failures, maxBackoff))
		}
	}
}

// take returns nil if no part waits.
func (o *outgoing) take(ctx context.Context) (*codec.Stored[offer], error) {
	select {
	case o.choosing <- struct{}{}:
		defer func() { <-o.choosing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	waiting, err := o.waiting(ctx)
	next := o.line.next(waiting)
	if err != nil || next == nil {
		return nil, err
	}
	next.Value.Taker = o.tenure.ID()
	put := platform.Put(next.Key, codec.Marshal(next.Value)).If(next.Revision).Until(time.Now().Add(recordLife))
	// A write that a stop cut short might land, and the part would count as sent in doubt.
	if err := o.tenure.Write(o.tenure.Context(), put); err != nil {
		return nil, err
	}
	next.Revision = put.Revision
	o.mark(next.Key.Sort, true)
	return next, nil
}

// waiting returns the offers that may be taken. One that bears this tenure's name and was never given
// to the link is among them: the write that took it gave an error, and landed.
func (o *outgoing) waiting(ctx context.Context) ([]codec.Stored[offer], error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	items, err := o.platform.Table.Query(ctx, platform.Range{Partition: o.partition(Offers)})
	var offers []codec.Stored[offer]
	for _, item := range items {
		// One that cannot be read must not hold up the other chats. It expires, and is offered anew.
		if value, unread := codec.Unmarshal[offer](item.Value); unread == nil {
			offers = append(offers, codec.Stored[offer]{Key: item.Key, Revision: item.Revision, Value: value})
		}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.DeleteFunc(offers, func(s codec.Stored[offer]) bool {
		return s.Value.Taker != "" && (s.Value.Taker != o.tenure.ID() || o.sending[s.Key.Sort])
	}), err
}

func (o *outgoing) mark(key string, sending bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if sending {
		o.sending[key] = true
	} else {
		delete(o.sending, key)
	}
}

// record replaces a taken offer with its outcome, and reports whether the offer is gone. The sender
// waits for as long as the tenure lasts, so it tries for that long too. The write needs no fence: what
// a former holder knows is still true, and a sender that has stopped waiting for it has removed the offer.
func (o *outgoing) record(taken *codec.Stored[offer], result outcome) bool {
	put := platform.Put(o.key(Outcomes, taken.Key.Sort), codec.Marshal(result)).Until(time.Now().Add(recordLife))
	for failures := 1; ; failures++ {
		ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
		err := o.platform.Table.Write(ctx, platform.Delete(taken.Key).If(taken.Revision), put)
		cancel()
		if err == nil || errors.Is(err, platform.ErrConflict) {
			return true
		}
		if failures == 1 {
			o.log.Warn("cannot store how a send went", "message", taken.Value.About, "err", err)
		}
		select {
		case <-time.After(platform.Backoff(failures, maxBackoff)):
		case <-o.stopping:
			return false
		}
	}
}

// line is the chats that have parts waiting, in the order in which they are served.
type line []string

// next returns the oldest part of the chat whose turn it is, which then leaves the line. A chat joins
// at the back, so between two parts of one reply every chat that was waiting gets a turn.
func (l *line) next(waiting []codec.Stored[offer]) *codec.Stored[offer] {
	oldest := map[string]*codec.Stored[offer]{}
	for i := range waiting {
		chat := waiting[i].Value.To.Conversation()
		if oldest[chat] == nil {
			oldest[chat] = &waiting[i]
		}
		if !slices.Contains(*l, chat) {
			*l = append(*l, chat)
		}
	}
	if *l = slices.DeleteFunc(*l, func(chat string) bool { return oldest[chat] == nil }); len(*l) == 0 {
		return nil
	}
	first := (*l)[0]
	*l = (*l)[1:]
	return oldest[first]
}
