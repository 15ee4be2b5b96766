package backup

import (
	"context"
	"log/slog"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// lent is a link that hands what it is given to the test.
type lent chan link.Holder

func (l lent) Run(ctx context.Context, h link.Holder) error {
	l <- h
	<-ctx.Done()
	return nil
}

func holdLink(t *testing.T, p platform.Platform) (*link.Relay, link.Holder) {
	relay, given, log := link.NewRelay(p, "chat", "a", channel.Abilities{}), make(lent), slog.New(slog.DiscardHandler)
	var holding sync.WaitGroup
	t.Cleanup(holding.Wait)
	holding.Go(func() {
		lease.Of(p, "chat", "a").Hold(t.Context(), log, func(ctx context.Context, tenure *lease.Tenure) error {
			return relay.Serve(ctx, tenure, given, nil, log)
		})
	})
	return relay, <-given
}

func TestALinksStateIsSavedWithoutItsLeaseOrItsParts(t *testing.T) {
	ctx := t.Context()
	from, _ := install(t)
	to, _ := install(t)
	relay, holder := holdLink(t, from.Platform)
	testkit.Must(t, holder.State.Put(ctx, "keys", []byte("\xffdevice")))

	// During the second send, the table holds an outcome and an offer.
	var result Result
	for _, key := range []string{"finished", "in flight"} {
		sent := make(chan error, 1)
		go func() { sent <- relay.Send(ctx, message.Address{}, channel.Part{Key: key}) }()
		testkit.Must(t, holder.Outgoing.Next(ctx, func(context.Context, message.Address, channel.Part) (err error) {
			result, err = Restore(ctx, to, save(t, from, false), Options{})
			return err
		}))
		testkit.Must(t, <-sent)
	}
	if result.Tally != (Tally{Items: 1}) {
		t.Errorf("restored %+v, want one item", result.Tally)
	}
	_, successor := holdLink(t, to.Platform)
	if got, err := successor.State.Get(ctx, "keys"); err != nil || string(got) != "\xffdevice" {
		t.Errorf("the restored state is %q, %v", got, err)
	}
}
