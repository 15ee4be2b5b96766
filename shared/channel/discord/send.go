package discord

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"regexp"

	"github.com/bwmarrin/discordgo"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

var snowflake = regexp.MustCompile(`^[0-9]{1,20}$`)

// post is a message to create. The library's own type has no nonce.
type post struct {
	Content      string     `json:"content"`
	Mentions     mentions   `json:"allowed_mentions"`
	Nonce        string     `json:"nonce,omitempty"`
	EnforceNonce bool       `json:"enforce_nonce,omitempty"`
	Reference    *reference `json:"message_reference,omitempty"`
}

// mentions can only say that nobody is pinged.
type mentions struct {
	Parse       [0]discordgo.AllowedMentionType `json:"parse"`
	RepliedUser bool                            `json:"replied_user"`
}

type reference struct {
	Message       string `json:"message_id"`
	FailIfMissing bool   `json:"fail_if_not_exists"`
}

// Send implements [channel.Account]. It answers a slash command through its ticket for as long as
// Discord honours that, and otherwise posts as the bot.
func (b *Bot) Send(ctx context.Context, to message.Address, part channel.Part) error {
	if t, ok := parseTicket(to.Ticket); ok && t.age() < ticketLife {
		failed := b.answer(ctx, t, part)
		if failed == nil {
			return nil
		}
		if failed.status != http.StatusUnauthorized && failed.status != http.StatusNotFound {
			return failed.SendError
		}
	}
	_, err := b.Post(ctx, to, part)
	return err
}

// Post implements [channel.Editor].
func (b *Bot) Post(ctx context.Context, to message.Address, part channel.Part) (ids.Message, error) {
	path, err := channelPath(to)
	if err != nil {
		return "", err
	}
	digest := sha256.Sum256([]byte(part.Key))
	// A nonce has at most 25 characters.
	body := post{Content: part.Text, Nonce: base64.RawURLEncoding.EncodeToString(digest[:18]), EnforceNonce: true}
	if snowflake.MatchString(string(to.Quote)) {
		body.Reference = &reference{Message: string(to.Quote)}
	}
	create := request{path: path + "/messages", body: &body}
	var posted created
	failed := b.call(ctx, create, &posted)
	if failed != nil && failed.code == discordgo.ErrCodeCannotReplyWithoutPermissionToReadMessageHistory {
		body.Reference = nil
		failed = b.call(ctx, create, &posted)
	}
	if failed != nil {
		return "", failed.SendError
	}
	return posted.ID, nil
}

// Typing implements [channel.Typist]. A slash command shows "thinking" by itself.
func (b *Bot) Typing(ctx context.Context, to message.Address) error {
	if to.Ticket != "" {
		return nil
	}
	path, err := channelPath(to)
	if err != nil {
		return err
	}
	if failed := b.call(ctx, request{path: path + "/typing"}, nil); failed != nil {
		return failed.SendError
	}
	return nil
}

// channelPath names the place to post in. To Discord, a thread is a channel.
func channelPath(to message.Address) (string, error) {
	id := cmp.Or(string(to.Thread), string(to.Chat))
	if !snowflake.MatchString(id) {
		return "", &channel.SendError{Failure: channel.Permanent, Reason: fmt.Sprintf("%q is not the id of a Discord channel", id)}
	}
	return "/channels/" + id, nil
}
