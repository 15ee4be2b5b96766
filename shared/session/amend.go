package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Amend changes a session's state in one write and leaves the session free, so a caller that is killed
// holds nothing. A runner that has the session loses its lease. change may be called more than once; if it
// returns an error, nothing is written.
func (s *Store) Amend(ctx context.Context, key ids.Session, change func(*State) error) error {
	for {
		h, revision, err := s.readHead(ctx, key)
		if err != nil {
			return err
		}
		if err := change(&h.State); err != nil {
			return err
		}
		err = s.platform.Table.Write(ctx, platform.Put(headKey(key), codec.Marshal(head{State: h.State})).If(revision))
		if err == nil {
			return nil
		} else if !errors.Is(err, platform.ErrConflict) {
			return fmt.Errorf("write session %s: %w", key, err)
		}
	}
}
