package budget

import (
	"context"
	"errors"
)

var errNoRoom = errors.New("there is no room in memory for it yet")

// loading is what [Admit] shares with the [Load] above it.
type loading struct {
	claim  *Claim
	copies int64
	// wanted is set when the claim could not grow at once.
	wanted int64
}

type loadingKey struct{}

// Load reads something whose size only read learns, and tells [Admit]. The claim in ctx grows to that
// many copies of it. If it has to wait, read is called again afterwards, so that no file or connection
// stays open meanwhile.
func Load[T any](ctx context.Context, copies int64, read func(context.Context) (T, error)) (T, error) {
	for {
		l := &loading{claim: From(ctx), copies: copies}
		value, err := read(context.WithValue(ctx, loadingKey{}, l))
		if l.wanted == 0 {
			return value, err
		}
		if err := l.claim.Grow(ctx, l.wanted); err != nil {
			return *new(T), err
		}
	}
}

// Admit returns an error if a read of size bytes must give up, for [Load] to repeat it. Outside a
// Load it admits everything.
func Admit(ctx context.Context, size int64) error {
	l, ok := ctx.Value(loadingKey{}).(*loading)
	if !ok || l.claim.tryGrow(size*l.copies) {
		return nil
	}
	l.wanted = size * l.copies
	return errNoRoom
}
