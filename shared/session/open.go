package session

import (
	"context"
	"fmt"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// OpenEvents returns the events of the turn that is open in state, without taking the lease. They
// are gone once it has ended.
func (s *Store) OpenEvents(ctx context.Context, key ids.Session, state State) ([]transcript.Event, error) {
	if !state.Turn.Open() {
		return nil, nil
	}
	steps, err := codec.Query[Step](ctx, s.platform, platform.Range{Partition: journalPartition(key), Limit: state.Turn.Steps})
	if err != nil {
		return nil, fmt.Errorf("read the open turn of %s: %w", key, err)
	}
	var events []transcript.Event
	for _, step := range steps {
		if step.Value.Attachment == nil {
			events = append(events, step.Value.Event)
		}
	}
	return events, nil
}
