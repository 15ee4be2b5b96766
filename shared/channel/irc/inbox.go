package irc

import (
	"context"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// A server never repeats a message. So while the store is out, this many wait this long in memory.
	maxWaiting = 1000
	maxWait    = 5 * time.Minute

	maxStorePause = 10 * time.Second
	// lastChance is how long a shutdown waits for the messages that are not yet stored.
	lastChance = 3 * time.Second
)

// inbox stores messages in the order in which they came, without holding up the connection.
type inbox struct {
	deliver channel.Deliver
	log     *slog.Logger
	waiting chan message.Inbound
}

func newInbox(deliver channel.Deliver, log *slog.Logger) *inbox {
	return &inbox{deliver: deliver, log: log, waiting: make(chan message.Inbound, maxWaiting)}
}

func (in *inbox) add(m message.Inbound) {
	m.ReceivedAt = time.Now()
	select {
	case in.waiting <- m:
	default:
		in.lose(m, "too many messages wait to be stored")
	}
}

// close follows the last add.
func (in *inbox) close() { close(in.waiting) }

// store returns once the inbox is closed and empty.
func (in *inbox) store(running context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(running))
	defer cancel()
	defer context.AfterFunc(running, func() { time.AfterFunc(lastChance, cancel) })()
	for m := range in.waiting {
		for failures := 1; ; failures++ {
			err := in.deliver(ctx, m)
			if err == nil {
				break
			}
			if failures == 1 {
				in.log.Warn("cannot store an IRC message yet", "message", m.Key(), "error", err)
			}
			if time.Since(m.ReceivedAt) >= maxWait || platform.Sleep(ctx, platform.Backoff(failures, maxStorePause)) != nil {
				in.lose(m, err.Error())
				break
			}
		}
	}
}

func (in *inbox) lose(m message.Inbound, why string) {
	in.log.Error("lost an IRC message", "chat", m.ReplyTo.Chat, "sender", m.Sender.ID, "error", why)
}
