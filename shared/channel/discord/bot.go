// Package discord is the adapter for Discord's REST API, gateway socket and interactions webhook.
package discord

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/wire"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	maxLength = 2000
	typingFor = 10 * time.Second
	// userAgent has the form without which Discord may block a request.
	userAgent   = "DiscordBot (https://github.com/spiny-gateway/spiny, 1)"
	tokenAdvice = "check token, or reset it on the Developer Portal's Bot page" //nolint:gosec // Advice.
	// intentAdvice is for a bot that may not read messages.
	intentAdvice = "switch on Message Content Intent on the Developer Portal's Bot page, or set slashCommandsOnly"
)

// Bot is one Discord application and its bot.
type Bot struct {
	account  ids.Account
	settings config.Discord
	root     string
	limit    int
	client   *http.Client
	wire     *wire.Client
	self     atomic.Pointer[message.Sender]
}

var _ interface {
	channel.Account
	channel.Typist
	channel.Editor
	channel.Identifier
	channel.Webhook
	channel.Connector
	channel.Downloader
	channel.Prober
} = (*Bot)(nil)

// New returns the bot of a Discord account. It uses the client's transport, or the default one if
// client is nil, and sets its own deadlines.
func New(account config.Account, client *http.Client) *Bot {
	b := &Bot{
		account: account.ID, settings: *account.Discord, root: account.APIRoot,
		limit:  min(cmp.Or(account.TextChunkLimit, maxLength), maxLength),
		client: &http.Client{Transport: cmp.Or(client, http.DefaultClient).Transport},
	}
	b.wire = wire.New(b.client, b.settings.Token)
	return b
}

// Abilities implements [channel.Account].
func (b *Bot) Abilities() channel.Abilities {
	return channel.Abilities{Format: markup.Format{Dialect: markup.DiscordMarkdown, Limit: b.limit}, Idempotent: true, TypingFor: typingFor}
}

// Self implements [channel.Identifier].
func (b *Bot) Self(ctx context.Context) (message.Sender, error) {
	if self := b.self.Load(); self != nil {
		return *self, nil
	}
	var user discordgo.User
	if failed := b.call(ctx, request{method: http.MethodGet, path: "/users/@me"}, &user); failed != nil {
		return message.Sender{}, b.explain(failed)
	}
	self := sender(&user, nil)
	b.self.Store(&self)
	return self, nil
}

// Download implements [channel.Downloader]. An attachment's address is signed, and needs no token.
func (b *Bot) Download(ctx context.Context, a message.Attachment, limit int64) ([]byte, error) {
	hosts := wire.Hosts{Root: b.root, Domains: []string{"cdn.discordapp.com", "media.discordapp.net"}}
	return b.wire.Download(ctx, wire.File{URL: a.Ref, Header: http.Header{"User-Agent": {userAgent}}, Hosts: hosts, Limit: limit})
}

type request struct {
	method, path string
	body         any
	// interaction is the token in path, which then stands in for the bot's.
	interaction secret.Value
}

// callError describes a failed call. It holds no credential.
type callError struct {
	*channel.SendError
	// status is zero unless Discord itself answered, and code is its reason.
	status, code int
}

// call makes one attempt, and decodes the answer into result unless that is nil.
func (b *Bot) call(ctx context.Context, r request, result any) *callError {
	client, header := b.wire, http.Header{"User-Agent": {userAgent}}
	if r.interaction.IsZero() {
		header.Set("Authorization", "Bot "+b.settings.Token.Reveal())
	} else {
		client = wire.New(b.client, b.settings.Token, r.interaction)
	}
	var body []byte
	if r.body != nil {
		var err error
		if body, err = json.Marshal(r.body); err != nil {
			return &callError{SendError: client.Fail(channel.Permanent, err.Error())}
		}
	}
	response, failed := client.Do(ctx, wire.Request{Method: r.method, URL: b.root + r.path, Header: header, Body: body})
	switch {
	case failed != nil:
		failed.Reason = "Discord: " + failed.Reason
		return &callError{SendError: failed}
	case response.Status/100 != 2:
		return refusal(client, response)
	case result != nil && json.Unmarshal(response.Body, result) != nil:
		return &callError{SendError: client.Fail(channel.Unknown, "Discord's answer cannot be decoded; check apiRoot")}
	}
	return nil
}

func refusal(client *wire.Client, response wire.Response) *callError {
	var verdict struct {
		discordgo.APIErrorMessage
		Errors     json.RawMessage `json:"errors"`
		RetryAfter float64         `json:"retry_after"`
	}
	if json.Unmarshal(response.Body, &verdict) != nil || verdict.Message == "" {
		return &callError{SendError: client.Refusal(response, false, fmt.Sprintf("Discord: HTTP %d without an API answer", response.Status))}
	}
	reason := fmt.Sprintf("Discord: %s (code %d)", verdict.Message, verdict.Code)
	if len(verdict.Errors) > 0 {
		reason += " " + string(verdict.Errors)
	}
	failed := &callError{client.Refusal(response, true, reason), response.Status, verdict.Code}
	if failed.Failure == channel.Throttled && verdict.RetryAfter > 0 {
		failed.RetryAfter = time.Duration(verdict.RetryAfter * float64(time.Second))
	}
	return failed
}

// explain adds what the owner can do about a failure.
func (b *Bot) explain(failed *callError) error {
	if failed.status == http.StatusUnauthorized {
		return fmt.Errorf("account %s: %w; %s", b.account, failed.SendError, tokenAdvice)
	}
	return fmt.Errorf("account %s: %w", b.account, failed.SendError)
}
