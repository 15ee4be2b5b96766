package ingress_test

import (
	"context"
	"log/slog"
	"testing"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// groupSet notes the groups that messages are sent in.
type groupSet struct {
	platform.Queue
	seen map[platform.Group]bool
}

func (g groupSet) Send(_ context.Context, group platform.Group, _ []byte) error {
	g.seen[group] = true
	return nil
}

func TestADirectChatKeepsItsOrderWhenAnsweredInThreads(t *testing.T) {
	source := func(context.Context) (*config.Config, error) { return &config.Config{}, nil }
	for kind, want := range map[message.PeerKind]int{message.Direct: 1, message.Channel: 2} {
		p, queue := testkit.Platform(t), groupSet{seen: map[platform.Group]bool{}}
		p.Inbound = queue
		in := ingress.New(stage.NewEnv(p, source, slog.New(slog.DiscardHandler)))
		for _, thread := range []ids.Thread{"1.1", "1.2"} {
			testkit.Must(t, in.Deliver(t.Context(), message.Inbound{
				Origin:  message.Origin{Channel: ids.Slack, Peer: message.Peer{Kind: kind, ID: "1"}},
				ReplyTo: message.Address{Channel: ids.Slack, Chat: "1", Thread: thread},
			}))
		}
		if len(queue.seen) != want {
			t.Errorf("two messages in a %s chat went in %d groups, want %d", kind, len(queue.seen), want)
		}
	}
}
