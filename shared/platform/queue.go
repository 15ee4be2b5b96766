package platform

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// Limits of a [Queue], from SQS's.
const (
	MaxGroupBytes = 128
	MaxBodyBytes  = 1 << 20
	// MaxReceives is how often a message is handed out before it becomes a dead letter.
	MaxReceives = 20
)

// Queue delivers messages at least once, in order within a group. While a group's oldest
// message is hidden, none behind it is handed out; other groups are unaffected.
type Queue interface {
	// Send adds a message. Equal messages are not merged: consumers deduplicate in the table.
	Send(ctx context.Context, group Group, body []byte) error
	// Receive waits for a message, until ctx ends, and hides it for the given time.
	Receive(ctx context.Context, hideFor time.Duration) (Delivery, error)
	// Hide sets how much longer a received message stays hidden. Zero shows it again at once.
	Hide(ctx context.Context, receipt Receipt, d time.Duration) error
	// Ack removes a received message for good.
	Ack(ctx context.Context, receipt Receipt) error
	// Backlog counts the messages, hidden ones included. The count may be a minute behind.
	Backlog(ctx context.Context) (int, error)
	// DeadLetters lists the messages that were received [MaxReceives] times without an Ack.
	// Their groups go on without them.
	DeadLetters(ctx context.Context) ([]DeadLetter, error)
	// Redrive sends the dead letters again, in order within each group, and counts them.
	Redrive(ctx context.Context) (int, error)
}

// Group orders messages. Make it with [GroupFor].
type Group string

// Receipt stands for one receipt of a message, and is of no use once it is received again.
type Receipt string

// Delivery is a received message.
type Delivery struct {
	Group   Group
	Body    []byte
	Receipt Receipt
	// Receives counts this receipt and the earlier ones.
	Receives int
}

// DeadLetter is a message that a queue gave up on.
type DeadLetter struct {
	Group  Group
	Body   []byte
	SentAt time.Time
}

// GroupFor returns name itself where SQS accepts it, so that people can read it, or else its hash.
func GroupFor(name string) Group {
	if Group(name).valid() {
		return Group(name)
	}
	sum := sha256.Sum256([]byte(name))
	return Group("sha256:" + hex.EncodeToString(sum[:]))
}

func (g Group) valid() bool {
	return g != "" && len(g) <= MaxGroupBytes &&
		!strings.ContainsFunc(string(g), func(r rune) bool { return r <= ' ' || r > '~' })
}

// ValidateMessage returns [ErrInvalid] for a message that SQS would refuse.
func ValidateMessage(group Group, body []byte) error {
	switch {
	case !group.valid():
		return fmt.Errorf("%w: group %q is not 1 to %d printable ASCII characters", ErrInvalid, group, MaxGroupBytes)
	case len(body) == 0 || len(body) > MaxBodyBytes:
		return fmt.Errorf("%w: a body of %d bytes; it needs 1 to %d", ErrInvalid, len(body), MaxBodyBytes)
	case !utf8.Valid(body) || strings.ContainsFunc(string(body), refusedInBody):
		return fmt.Errorf("%w: a body must be UTF-8 without control characters, U+FFFE or U+FFFF", ErrInvalid)
	}
	return nil
}

func refusedInBody(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}
