package platform

import (
	"context"
	"fmt"
	"time"
)

// Lane names a queue that wakes runners. Work in one lane never waits for work in another.
type Lane string

// The lanes.
const (
	Chats      Lane = "chats"
	Background Lane = "background"
)

// Timers sends messages later. A timer fires at least once and never early, and may be up to a
// minute late, or later if nothing was running.
type Timers interface {
	// Set arranges the timer, in place of any with the same name. One that is due fires at once.
	Set(ctx context.Context, t Timer) error
	// Cancel removes a timer, if there is one. It may have fired already.
	Cancel(ctx context.Context, name string) error
}

// Timer is a message for a lane, to be sent at a time.
type Timer struct {
	Name  string
	At    time.Time
	Lane  Lane
	Group Group
	Body  []byte
}

// MaxTimerBodyBytes keeps a body, once encoded, within what EventBridge Scheduler takes.
const MaxTimerBodyBytes = 4096

// Validate returns [ErrInvalid] for a timer that cannot be set.
func (t Timer) Validate() error {
	switch {
	case t.Name == "":
		return fmt.Errorf("%w: a timer needs a name", ErrInvalid)
	case t.Lane != Chats && t.Lane != Background:
		return fmt.Errorf("%w: there is no lane %q", ErrInvalid, t.Lane)
	case len(t.Body) > MaxTimerBodyBytes:
		return fmt.Errorf("%w: a timer's body of %d bytes; the limit is %d", ErrInvalid, len(t.Body), MaxTimerBodyBytes)
	}
	return ValidateMessage(t.Group, t.Body)
}

// Queue returns a lane's queue.
func (p Platform) Queue(lane Lane) Queue {
	if lane == Background {
		return p.Background
	}
	return p.Turns
}
