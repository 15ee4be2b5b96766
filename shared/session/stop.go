package session

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Queue is a session's own choice of what becomes of messages that arrive during a turn.
type Queue struct {
	Mode config.QueueMode `json:"mode,omitempty"`
	// Debounce replaces the config's if it is above zero, and switches that off if it is below.
	Debounce time.Duration `json:"debounce,omitempty"`
}

// Over returns the config's settings with this choice in force.
func (q Queue) Over(settings config.Queue) config.Queue {
	if q.Mode != "" {
		settings.Mode = q.Mode
	}
	if q.Debounce != 0 {
		settings.Debounce = min(max(q.Debounce, 0), config.MaxDebounce)
	}
	return settings
}

// Stopped is what a stop found.
type Stopped struct {
	// Open is true if a turn was under way.
	Open bool
	// Waiting counts the messages in the mailbox.
	Waiting int
}

// Peek returns a session's state and how many messages wait, without taking its lease.
func (s *Store) Peek(ctx context.Context, key ids.Session) (state State, waiting int, err error) {
	// In this order, mail that a runner moves meanwhile is seen in one place or both.
	mail, err := s.platform.Table.Query(ctx, platform.Range{Partition: mailPartition(key)})
	if err != nil {
		return State{}, 0, fmt.Errorf("read the mailbox of %s: %w", key, err)
	}
	h, _, err := codec.Get[head](ctx, s.platform.Table, headKey(key))
	if err != nil {
		return State{}, 0, fmt.Errorf("read session %s: %w", key, err)
	}
	return h.State, len(mail), nil
}

// Stop returns the writes that end the open turn and drop the mail that waits. They spare mail
// that is posted with them or later. They replace the controls, so any other change to those in the
// same transaction goes in also. The caller rings afterwards.
func (s *Store) Stop(ctx context.Context, key ids.Session, also ...func(*Controls)) (Stopped, []platform.Write, error) {
	state, waiting, err := s.Peek(ctx, key)
	if err != nil {
		return Stopped{}, nil, err
	}
	write, err := s.ChangeControls(ctx, key, func(c *Controls) {
		stops := c.Stops
		for _, change := range also {
			change(c)
		}
		c.Stops = stops + 1
	})
	if err != nil {
		return Stopped{}, nil, err
	}
	return Stopped{Open: state.Turn.Open(), Waiting: waiting}, []platform.Write{write}, nil
}

// Halts reports whether a stop was given after the mail was posted.
func (c Controls) Halts(mail Mail) bool { return mail.Stops < c.Stops }

// stopsAfter returns how many stops the session will have had once the writes are applied.
func (s *Store) stopsAfter(ctx context.Context, key ids.Session, writes []platform.Write) (int, error) {
	for _, w := range writes {
		if w.Key == controlsKey(key) && w.Op == platform.OpPut {
			c, err := codec.Unmarshal[Controls](w.Value)
			return c.Stops, err
		}
	}
	c, err := s.Controls(ctx, key)
	return c.Stops, err
}
