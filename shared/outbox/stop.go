package outbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	everyChat = "*"
	// stopReach is how much later than a stop a reply of the stopped work may have been stored. It
	// spares the replies of a session whose count of stops has gone back, as after a restore.
	stopReach = time.Minute
)

// stop ends the unsent parts of the replies that a session made before it. Each chat has its own.
type stop struct {
	// Number is the session's count of stops, this one included.
	Number int       `json:"number"`
	At     time.Time `json:"at"`
}

func stopsPartition(session ids.Session) string { return "stopped-replies/" + string(session) }

// Stop returns the write that ends the unsent parts of a session's replies to a chat, or to all of
// them if the address is zero. number is the session's count of stops, this one included.
func (o Outbox) Stop(chat message.Address, number int) platform.Write {
	key := platform.Key{Partition: stopsPartition(ids.Session(o.Owner)), Sort: everyChat}
	if chat != (message.Address{}) {
		key.Sort = ChatOf(chat)
	}
	return platform.Put(key, codec.Marshal(stop{number, o.Now()})).Until(o.Now().Add(maxAge + stopReach))
}

// latestStop returns the number of the latest stop that reaches the entry, or zero. A damaged one
// stops nothing, so that it holds up no reply.
func (o Outbox) latestStop(ctx context.Context, e entry) (number int, _ error) {
	items, err := o.Platform.Table.Query(ctx, platform.Range{Partition: stopsPartition(e.Session)})
	if err != nil {
		return 0, fmt.Errorf("read the session's stops: %w", err)
	}
	for _, item := range items {
		s, err := codec.Unmarshal[stop](item.Value)
		if errors.Is(err, codec.ErrNewer) {
			return 0, err
		}
		if (item.Key.Sort == everyChat || item.Key.Sort == ChatOf(e.To)) && e.CreatedAt.Sub(s.At) < stopReach {
			number = max(number, s.Number)
		}
	}
	return number, nil
}
