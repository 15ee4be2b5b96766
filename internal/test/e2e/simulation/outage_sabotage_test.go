package simulation

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// TestSimulationObjectsToASabotagedDelivery takes out each thing that carries a reply through trouble.
func TestSimulationObjectsToASabotagedDelivery(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		trouble  string
		stops    bool
		sabotage func(*world)
		broken   promise
	}{
		"a line waits in its session's queue":   {"long-throttle", false, waitInTheSessionsQueue, oneTurnAtATime},
		"a slow send keeps its session":         {"hanging-send", false, queries(failFor("outbox/replies/")), oneTurnAtATime},
		"replies are ordered by the clock":      {"long-throttle", false, queries(findNothing), neverSilent},
		"an error page is the service's answer": {"502-for-sends", false, adapters(func(a channel.Account) channel.Account { return credulous{a, a.(channel.Pinger)} }), neverSilent},
		"no ping before a risky send":           {"502-for-hours", false, adapters(func(a channel.Account) channel.Account { return struct{ channel.Account }{a} }), oneTurnAMessage},
		"what is given up is not kept":          {"bad-token", false, writesWithout("unsent"), neverSilent},
		"a stop does not reach the outbox":      {"long-throttle", true, writesWithout("stopped-replies"), neverSilent},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			objections := outage{trouble: troubleNamed(t, c.trouble), stops: c.stops, sabotage: c.sabotage}.run(t).objections
			if !slices.ContainsFunc(objections, func(o objection) bool { return o.promise == c.broken }) {
				t.Errorf("promise %d seemed to hold; the objections are %v", c.broken, objections)
			}
		})
	}
}

// sessionsQueue sends every message to the group of the shared session.
type sessionsQueue struct{ platform.Queue }

func (q sessionsQueue) Send(ctx context.Context, _ platform.Group, body []byte) error {
	return q.Queue.Send(ctx, platform.GroupFor("agent:main:main"), body)
}

func waitInTheSessionsQueue(w *world) { w.env.Platform.Turns = sessionsQueue{w.env.Platform.Turns} }

// lastlessTable answers the queries for an outbox's last entry itself, where answer returns true.
type lastlessTable struct {
	platform.Table
	answer func(partition string) (answered bool, _ error)
}

func (t lastlessTable) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	if answered, err := t.answer(r.Partition); answered && r.Descending {
		return nil, err
	}
	return t.Table.Query(ctx, r)
}

func queries(answer func(string) (bool, error)) func(*world) {
	return func(w *world) { w.env.Platform.Table = lastlessTable{w.env.Platform.Table, answer} }
}

func findNothing(partition string) (bool, error) { return strings.HasPrefix(partition, "outbox/"), nil }

// failFor fails the search for the end of a line, which keeps a send from moving there.
func failFor(prefix string) func(string) (bool, error) {
	return func(partition string) (bool, error) { return strings.HasPrefix(partition, prefix), errThrottled }
}

func writesWithout(kind string) func(*world) {
	return func(w *world) {
		w.env.Platform.Table = rewritingTable{w.env.Platform.Table, func(writes []platform.Write) []platform.Write {
			return slices.DeleteFunc(writes, func(write platform.Write) bool { return kindOf(write.Key) == kind })
		}}
	}
}

func adapters(wrap func(channel.Account) channel.Account) func(*world) {
	return func(w *world) {
		cfg, _ := w.env.Config(w.t.Context()) // It is fixed.
		login := &w.env.Accounts(cfg).Logins[0]
		whole := login.Adapter
		login.Adapter = withWebhook(wrap(whole), whole.(channel.Webhook))
	}
}

// withWebhook keeps the way in, and of the rest only what the account itself has.
func withWebhook(account channel.Account, webhook channel.Webhook) channel.Account {
	if pinger, ok := account.(channel.Pinger); ok {
		return struct {
			channel.Account
			channel.Webhook
			channel.Pinger
		}{account, webhook, pinger}
	}
	return struct {
		channel.Account
		channel.Webhook
	}{account, webhook}
}

// credulous takes every answer for the service's own.
type credulous struct {
	channel.Account
	channel.Pinger
}

func (c credulous) Send(ctx context.Context, to message.Address, part channel.Part) error {
	err := c.Account.Send(ctx, to, part)
	if failure, ok := errors.AsType[*channel.SendError](err); ok {
		failure.Foreign = false
	}
	return err
}
