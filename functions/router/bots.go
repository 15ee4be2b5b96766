package router

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// botCountLife lets a chat that only bots write in, such as one for alerts, be heard again.
const botCountLife = 24 * time.Hour

// limitBots counts the turns that bots cause in a chat, until an admitted person writes there. It
// counts turns, not their rate, and across threads, so neither a slow loop nor a branching one escapes.
func (r *Router) limitBots(ctx context.Context, cfg *config.Config, m message.Inbound, d decision) (decision, error) {
	chat := m.ReplyTo
	chat.Thread = ""
	key := platform.Key{Partition: "bots/" + chat.Conversation(), Sort: "turns"}
	turns, revision, err := codec.Get[int](ctx, r.env.Platform.Table, key)
	switch {
	case err != nil:
		return decision{}, err
	case !m.Sender.Bot && turns > 0:
		d.effects = append(d.effects, platform.Delete(key))
	case !m.Sender.Bot || d.step != trace.Routed:
	case turns >= cfg.MaxBotTurns:
		return refuse(fmt.Sprintf("bots have had %d turns here since a person wrote (spiny.maxBotTurns)", turns)), nil
	default:
		count := platform.Put(key, codec.Marshal(turns+1)).If(revision).Until(r.env.Now().Add(botCountLife))
		d.effects = append(d.effects, count)
	}
	return d, nil
}
