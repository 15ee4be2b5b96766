// Package terminal is the channel of the command line and the API. Its service is the table: a reply is sent
// by storing it, and whoever asked reads it from there, in whatever process or place.
package terminal

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const replyLife = 24 * time.Hour

// Account stores replies for the terminal.
type Account struct{ Platform platform.Platform }

// NewMessage addresses text to a session, from a chat of its own with the given id.
func NewMessage(id string, session ids.Session, text string) message.Inbound {
	return message.Inbound{
		EventID: id,
		Origin: message.Origin{
			Channel: ids.Terminal, Account: ids.DefaultAccount,
			Peer: message.Peer{Kind: message.Direct, ID: "owner"},
		},
		ReplyTo: message.Address{Channel: ids.Terminal, Account: ids.DefaultAccount, Chat: ids.Chat(id)},
		Sender:  message.Sender{ID: "owner"},
		Text:    text,
		Session: session,
	}
}

func partition(chat ids.Chat) string { return "terminal/" + string(chat) }

// Abilities implements [channel.Account].
func (Account) Abilities() channel.Abilities {
	return channel.Abilities{Format: markup.Format{Dialect: markup.Verbatim}, Idempotent: true}
}

// Send implements [channel.Account].
func (a Account) Send(ctx context.Context, to message.Address, part channel.Part) error {
	value, err := codec.Encode(ctx, a.Platform.Blobs, part.Text)
	if err == nil {
		key := platform.Key{Partition: partition(to.Chat), Sort: part.Key}
		err = a.Platform.Table.Write(ctx, platform.Put(key, value).Until(time.Now().Add(replyLife)))
	}
	if err != nil {
		return &channel.SendError{Failure: channel.Temporary, Reason: err.Error()}
	}
	return nil
}

// Replies returns what was said to a chat, in order.
func (a Account) Replies(ctx context.Context, chat ids.Chat) ([]string, error) {
	stored, err := codec.Query[string](ctx, a.Platform, platform.Range{Partition: partition(chat)})
	if err != nil {
		return nil, fmt.Errorf("read the reply: %w", err)
	}
	replies := make([]string, len(stored))
	for i, s := range stored {
		replies[i] = s.Value
	}
	return replies, nil
}
