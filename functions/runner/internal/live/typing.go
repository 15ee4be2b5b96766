package live

import (
	"context"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// typingDelay spares a quick answer the call, and a signal that could land after the reply.
const typingDelay = 250 * time.Millisecond

// Typing signals that a reply is coming, until stop is called.
func (a *Audience) Typing(ctx context.Context) (stop func()) {
	to := a.Message.ReplyTo
	account, _ := a.Env.Accounts(a.Config).Find(to.Channel, to.Account)
	typist, ok := account.(channel.Typist)
	if !ok || a.Unannounced {
		return func() {}
	}
	return platform.Every(ctx, typingDelay, func(ctx context.Context) {
		if err := typist.Typing(ctx, to); err != nil && ctx.Err() == nil {
			a.Log.Debug("cannot show typing", "err", err)
		}
		_ = platform.Sleep(ctx, account.Abilities().TypingFor*4/5) // Every sees a cancellation
	})
}
