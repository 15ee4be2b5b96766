// Package link carries replies to a chat service that sends over the connection on which it
// receives. That connection lives in one process, the holder of the account's lease, while a reply
// may come from any. The two meet in the table.
package link

import (
	"context"
	"log/slog"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
)

// Link is one account's connection. It runs in one process at a time.
type Link interface {
	// Run holds the connection until ctx ends, reconnecting by itself and logging why. It has closed
	// the connection by the time it returns. It returns an error only when trying again cannot
	// help, as with a wrong password.
	Run(ctx context.Context, h Holder) error
}

// Dialer is a [Link] whose server may be at any port. Every other connection needs only that of HTTPS.
type Dialer interface {
	// ServerPort is the TCP port that a firewall must let it call.
	ServerPort() int
}

// Opener makes an account's link, without I/O.
type Opener func(config.Account) Link

// Holder is what the process that holds the lease gives a [Link]. All of it is safe for concurrent use.
type Holder struct {
	// Deliver stores a message that came in.
	Deliver  channel.Deliver
	Outgoing Outgoing
	State    State
	// Report tells other processes how the connection is. It does not block.
	Report func(Status)
	Log    *slog.Logger
}

// Status is how a connection is.
type Status = lease.Status

// Outgoing is the parts that the outbox wants sent, at most one for each reply.
type Outgoing interface {
	// Next waits for a part, gives it to send, and stores the outcome. A link calls it only when
	// it could send at once, since a part that was taken and has no outcome may have been sent.
	// It fails only when ctx ends or the lease is lost.
	Next(ctx context.Context, send Send) error
}

// Send makes one attempt at a part, as [channel.Account.Send] does. Its context has a deadline and
// outlives a shutdown, because cutting a send short would leave its outcome unknown.
type Send func(ctx context.Context, to message.Address, part channel.Part) error

// State is what an account remembers between connections, processes and backups. Its writes fail
// once the lease is lost. A name is 1 to 1,024 bytes of UTF-8, and a value at most [MaxStateBytes].
type State interface {
	// Get returns nil if nothing is stored under the name.
	Get(ctx context.Context, name string) ([]byte, error)
	Put(ctx context.Context, name string, value []byte) error
	Delete(ctx context.Context, name string) error
}
