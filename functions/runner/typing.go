package runner

import (
	"context"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// typingDelay spares a quick answer the call, and a signal that could land after the reply.
const typingDelay = 250 * time.Millisecond

// showTyping signals that a reply is coming, until stop is called.
func (t *turn) showTyping(ctx context.Context) (stop func()) {
	to := t.message().ReplyTo
	account, _ := t.env.Accounts(t.cfg).Find(to.Channel, to.Account)
	typist, ok := account.(channel.Typist)
	if !ok || t.isBeat() || t.quiet() {
		return func() {}
	}
	return platform.Every(ctx, typingDelay, func(ctx context.Context) {
		if err := typist.Typing(ctx, to); err != nil && ctx.Err() == nil {
			t.env.Log.Debug("cannot show typing", "session", t.lease.Key(), "err", err)
		}
		_ = platform.Sleep(ctx, account.Abilities().TypingFor*4/5) // Every sees a cancellation
	})
}
