package session

import (
	"context"
	"errors"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// countedPerLimit bounds what a post reads: a sender's mail is counted among the newest, this many
// times the limit.
const countedPerLimit = 4

// ErrFlood reports mail that was not posted, as its sender has [Mail.Limit] waiting already.
var ErrFlood = errors.New("too many of the sender's messages are waiting")

// Writer tells one person's mail from another's. It is zero for mail that came from no chat.
type Writer struct {
	Channel ids.Channel
	User    ids.User
}

// Writer returns the person who wrote the mail in a chat.
func (m Mail) Writer() Writer {
	if m.From != FromPerson || m.Message.Session != "" {
		return Writer{}
	}
	return Writer{m.Message.Origin.Channel, m.Message.Sender.ID}
}

// checkRoom returns [ErrFlood] for mail over its limit. The last position is at least the count
// of all that waits, so a mailbox that empties now and then costs no read.
func (s *Store) checkRoom(ctx context.Context, key ids.Session, mail Mail, lastPosition int) error {
	if mail.Limit == 0 || lastPosition < mail.Limit {
		return nil
	}
	newest, err := codec.Query[Mail](ctx, s.platform,
		platform.Range{Partition: mailPartition(key), Descending: true, Limit: countedPerLimit * mail.Limit})
	if err != nil {
		return err
	}
	own := 0
	for _, w := range newest {
		if stopped := w.Value.Stops < mail.Stops && w.Value.Order == ""; !stopped && w.Value.Writer() == mail.Writer() {
			own++
		}
	}
	if own >= mail.Limit {
		return ErrFlood
	}
	return nil
}
