package session

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Stop returns the write that ends the open turn and drops the mail that waits. It spares mail that
// is posted with it or later. It replaces the controls, so any other change to those in the same
// transaction goes in also, which sees the count of stops raised. The caller rings afterwards.
func (s *Store) Stop(ctx context.Context, key ids.Session, also ...func(*Controls)) (platform.Write, error) {
	return s.ChangeControls(ctx, key, func(c *Controls) {
		c.Stops++
		for _, change := range also {
			change(c)
		}
	})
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
