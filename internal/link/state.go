package link

import (
	"context"
	"fmt"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// MaxStateBytes is the most that a [State] stores under one name. Encoded, it still fits an item.
const MaxStateBytes = 256 << 10

// state keeps each name's value in an item of its own.
type state struct {
	relay  *Relay
	tenure *lease.Tenure
}

func (s state) Get(ctx context.Context, name string) ([]byte, error) {
	value, _, err := codec.Get[[]byte](ctx, s.relay.platform.Table, s.relay.key(States, name))
	return value, s.explain("read", name, err)
}

func (s state) Put(ctx context.Context, name string, value []byte) error {
	if len(value) > MaxStateBytes {
		return s.explain("store", name, fmt.Errorf("%w: %d bytes; the limit is %d", platform.ErrInvalid, len(value), MaxStateBytes))
	}
	// JSON has null for a nil slice, which the codec takes for damage.
	put := platform.Put(s.relay.key(States, name), codec.Marshal(append([]byte{}, value...)))
	return s.explain("store", name, s.tenure.Write(ctx, put))
}

func (s state) Delete(ctx context.Context, name string) error {
	return s.explain("delete", name, s.tenure.Write(ctx, platform.Delete(s.relay.key(States, name))))
}

func (s state) explain(action, name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %q in the state of %s: %w", action, name, s.relay.account, err)
}
