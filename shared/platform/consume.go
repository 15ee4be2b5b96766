package platform

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"
)

const (
	// Visibility is how long a message stays hidden after its consumer's last sign of life.
	Visibility = 60 * time.Second

	maxBackoff = 2 * time.Minute
	// outageBackoff stretches a message's receipts over two and a half hours of an unavailable store.
	outageBackoff = 15 * time.Minute
	settleTimeout = 5 * time.Second
)

// Handler does the work of one message, and must tolerate getting it again. After an error the
// message comes back, with its group waiting behind it.
type Handler func(ctx context.Context, d Delivery) error

// LaterError asks for the message again after a wait. It is not a failure.
type LaterError struct{ Wait time.Duration }

func (e *LaterError) Error() string { return fmt.Sprintf("try again in %s", e.Wait) }

// Consumer applies a handler to a queue's messages, in the same way on every platform.
type Consumer struct {
	Queue  Queue
	Handle Handler
	Log    *slog.Logger
}

// Attempt handles one message, keeping it hidden meanwhile, and reports whether it is done with.
// If not, its return is already arranged.
func (c Consumer) Attempt(ctx context.Context, d Delivery) bool {
	err := c.handleHidden(ctx, d)
	if err == nil {
		return true
	}
	var wait time.Duration
	if later, ok := errors.AsType[*LaterError](err); ok {
		wait = later.Wait
	} else if ctx.Err() == nil {
		wait = Backoff(d.Receives, maxBackoff)
		if errors.Is(err, ErrOutage) {
			wait = Backoff(d.Receives, outageBackoff)
		}
		c.Log.Error("work failed", "group", d.Group, "attempt", d.Receives,
			"deadLetter", d.Receives >= MaxReceives, "retryIn", wait, "err", err)
	}
	c.settle(ctx, d, func(ctx context.Context) error { return c.Queue.Hide(ctx, d.Receipt, wait) })
	return false
}

func (c Consumer) handleHidden(ctx context.Context, d Delivery) (err error) {
	defer Every(ctx, Visibility/3, func(ctx context.Context) {
		if err := c.Queue.Hide(ctx, d.Receipt, Visibility); err != nil && ctx.Err() == nil {
			c.Log.Warn("cannot keep a message hidden", "group", d.Group, "err", err)
		}
	})()
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return c.Handle(ctx, d)
}

// Run handles up to limit messages at once until ctx ends. Those in hand then get the grace period
// before their context ends too, and Run returns when all have.
func (c Consumer) Run(ctx context.Context, limit int, grace time.Duration) {
	work, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var running sync.WaitGroup
	slots := make(chan struct{}, limit)
	for failing := false; ctx.Err() == nil; {
		select {
		case slots <- struct{}{}:
		case <-ctx.Done():
			continue
		}
		d, err := c.Queue.Receive(ctx, Visibility)
		if err != nil {
			<-slots
			if ctx.Err() == nil && !failing {
				c.Log.Error("cannot receive; trying again every second", "err", err)
			}
			failing = true
			_ = Sleep(ctx, time.Second) // the loop's condition sees a cancellation
			continue
		}
		failing = false
		running.Go(func() {
			defer func() { <-slots }()
			if c.Attempt(work, d) {
				c.acknowledge(work, d)
			}
		})
	}
	defer time.AfterFunc(grace, cancel).Stop()
	running.Wait()
}

// acknowledge waits out a slow store, since a message that stays holds up its group for [Visibility].
func (c Consumer) acknowledge(ctx context.Context, d Delivery) {
	ack := func(ctx context.Context) error { return c.Queue.Ack(ctx, d.Receipt) }
	patient, cancel := context.WithTimeout(ctx, Visibility/2)
	defer cancel()
	if patient.Err() != nil || ack(patient) != nil {
		c.settle(ctx, d, ack)
	}
}

// settle tells the queue the outcome even during shutdown. Failing to only delays the group.
func (c Consumer) settle(ctx context.Context, d Delivery, tell func(context.Context) error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), settleTimeout)
	defer cancel()
	if err := tell(ctx); err != nil {
		c.Log.Warn("cannot settle a message; it will come again", "group", d.Group, "err", err)
	}
}
