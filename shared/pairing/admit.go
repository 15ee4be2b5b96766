package pairing

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// Admit records an approval that the owner gave elsewhere.
func (s *Store) Admit(ctx context.Context, a Approval) error {
	value, err := json.Marshal(a)
	if err == nil {
		err = s.table.Write(ctx, platform.Put(approvalKey(a.Channel, a.Account, a.Sender.ID), value))
	}
	if err != nil {
		return fmt.Errorf("store a pairing approval: %w", err)
	}
	return nil
}
