// Package channel is the contract between the stages and the chat services. An adapter makes one
// attempt at each call and labels its failure; splitting, ordering and retries are the outbox's.
package channel

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
)

// Account is one login on a chat service. Making one does no I/O, and it is safe for concurrent
// use. It may also implement [Typist], [Identifier], [Webhook] and [Connector].
type Account interface {
	Abilities() Abilities
	// Send posts one part of a reply. Its errors are [*SendError]s and hold no credential.
	Send(ctx context.Context, to message.Address, part Part) error
}

// Abilities describes a channel to the code that adapts replies to it.
type Abilities struct {
	// Format says how Markdown is rendered, and how long one message may be.
	Format markup.Format
	// Idempotent is true if the service drops a second [Part] with the same Key.
	Idempotent bool
	// TypingFor is how long one typing signal shows.
	TypingFor time.Duration
}

// Part is one message of a reply.
type Part struct {
	// Key is the same on every attempt to send this part, and on no other part.
	Key  string
	Text string
	// Plain says that Text holds no markup.
	Plain bool
}

// Typist shows that a reply is being written.
type Typist interface {
	Typing(ctx context.Context, to message.Address) error
}

// Identifier knows the bot's own identity, which mention gating needs. It asks the service once.
type Identifier interface {
	Self(ctx context.Context) (message.Sender, error)
}

// Webhook receives a service's HTTP requests.
type Webhook interface {
	// Receive authenticates a request by its raw body and decodes it, without I/O.
	// It returns [ErrUnauthorized] or [ErrMalformed] for a request to refuse.
	Receive(r *http.Request, body []byte) (Received, error)
	// Register asks the service to send its requests to url.
	Register(ctx context.Context, url string) error
}

// Received is what one webhook request held. Events that are not messages leave it empty.
type Received struct {
	Messages []message.Inbound
}

// Connector fetches messages over a connection of its own.
type Connector interface {
	// Connect runs until ctx ends, reconnecting by itself and logging why. It confirms a message
	// to the service only after deliver has returned nil for it. It returns an error only when
	// trying again cannot help, as with a revoked token.
	Connect(ctx context.Context, deliver Deliver, log *slog.Logger) error
}

// Deliver stores a message durably.
type Deliver func(ctx context.Context, m message.Inbound) error

var (
	// ErrUnauthorized reports a webhook request that the service did not sign.
	ErrUnauthorized = errors.New("the request does not carry this account's secret")
	// ErrMalformed reports an authentic request that cannot be decoded.
	ErrMalformed = errors.New("the request is malformed")
)
