package budget

import (
	"context"
	"sync/atomic"
)

// Claim is the part of a share that one piece of work holds. One goroutine at a time may resize it.
// A nil claim holds nothing and never waits.
type Claim struct {
	share *Share
	held  atomic.Int64
}

// Claim returns a claim that holds nothing yet.
func (s *Share) Claim() *Claim {
	if s == nil {
		return nil
	}
	return &Claim{share: s}
}

// Grow waits until the claim holds at least bytes, and fails only if ctx ends. If it must wait, it
// first gives up what it holds, so the caller should have dropped what that stood for.
func (c *Claim) Grow(ctx context.Context, bytes int64) error {
	if c.tryGrow(bytes) {
		return nil
	}
	c.Release()
	defer stopwatchOf(ctx).start()()
	s := c.share
	if s.turn != nil {
		select {
		case s.turn <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	if err := s.free.Acquire(ctx, s.weigh(bytes)); err != nil {
		s.endTurn()
		return err
	}
	c.held.Store(s.weigh(bytes))
	return nil
}

// tryGrow overtakes no claim that waits.
func (c *Claim) tryGrow(bytes int64) bool {
	if c == nil {
		return true
	}
	s, held := c.share, c.held.Load()
	more := s.weigh(bytes) - held
	if more <= 0 {
		return true
	}
	if held == 0 && s.turn != nil {
		select {
		case s.turn <- struct{}{}:
		default:
			return false
		}
	}
	if !s.free.TryAcquire(more) {
		if held == 0 {
			s.endTurn()
		}
		return false
	}
	c.held.Add(more)
	return true
}

// Shrink gives back all that the claim holds beyond bytes.
func (c *Claim) Shrink(bytes int64) {
	if c == nil {
		return
	}
	kept := c.share.weigh(bytes)
	if spare := c.held.Load() - kept; spare > 0 {
		c.held.Store(kept)
		c.share.free.Release(spare)
		if kept == 0 {
			c.share.endTurn()
		}
	}
}

// Release gives everything back. The claim may grow again.
func (c *Claim) Release() { c.Shrink(0) }

func (s *Share) endTurn() {
	if s.turn != nil {
		<-s.turn
	}
}

type claimKey struct{}

// With hands a claim to the code that learns how much the work needs, while the caller, which knows
// how long it is needed, releases it.
func With(ctx context.Context, c *Claim) context.Context {
	return context.WithValue(ctx, claimKey{}, c)
}

// From returns the claim that [With] handed down, or nil.
func From(ctx context.Context) *Claim {
	c, _ := ctx.Value(claimKey{}).(*Claim)
	return c
}
