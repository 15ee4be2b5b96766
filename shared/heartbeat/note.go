package heartbeat

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	noteLife = 14 * 24 * time.Hour
	// notesAtOnce bounds the notes of one turn. The rest wait for the next.
	notesAtOnce = 10
)

func notePartition(agent ids.Agent) string { return "heartbeat-notes/" + string(agent) }

// Note returns the write that leaves text for an agent's next heartbeat or, if it has none, for
// the next turn of its main session. The model sees the text as given, so the caller marks what is untrusted.
func (s *Store) Note(ctx context.Context, agent ids.Agent, text string) (platform.Write, error) {
	now := s.now()
	value, err := codec.Encode(ctx, s.platform.Blobs, note{text})
	key := platform.Key{Partition: notePartition(agent), Sort: fmt.Sprintf("%020d/%s", now.UnixNano(), rand.Text())}
	return platform.Put(key, value).Until(now.Add(noteLife)), err
}

type note struct {
	Text string `json:"text"`
}

// Notes returns the oldest notes as paragraphs to add to a message, and their keys, which the
// caller deletes once they are dealt with.
func (s *Store) Notes(ctx context.Context, agent ids.Agent) (text string, keys []platform.Key, err error) {
	notes, err := codec.Query[note](ctx, s.platform, platform.Range{Partition: notePartition(agent), Limit: notesAtOnce})
	if err != nil {
		return "", nil, fmt.Errorf("read the notes for %s: %w", agent, err)
	}
	for _, n := range notes {
		text, keys = text+"\n\n[A note left for you]\n"+n.Value.Text, append(keys, n.Key)
	}
	return text, keys, nil
}
