package irc

import (
	"strings"
	"time"

	"github.com/ergochat/irc-go/ircmsg"
)

// maxOpenBatches bounds what a server that never closes a batch can make the bot remember.
const maxOpenBatches = 100

// replays tells history, which some servers send to whoever joins a room, from what is said now.
// Answering it would answer the same questions again after every reconnection.
type replays struct {
	// batches holds the open batches of history.
	batches map[string]bool
	// A server without batches replays between the bot's JOIN and the PONG that follows it. It
	// dates the lines before the JOIN, or announces them.
	joining   bool
	joinedAt  time.Time
	announced bool
}

func (r *replays) observe(m ircmsg.Message, fromSelf bool) {
	switch {
	case m.Command == "BATCH":
		r.observeBatch(m)
	case m.Command == "JOIN" && fromSelf:
		r.joining, r.joinedAt, r.announced = true, timeOf(m), false
	case m.Command == "NOTICE" && r.joining && !strings.Contains(m.Source, "!"):
		r.announced = r.announced || r.joinedAt.IsZero() && strings.Contains(strings.ToLower(param(m, -1)), "history")
	case m.Command == "PONG":
		r.joining = false
	}
}

func (r *replays) observeBatch(m ircmsg.Message) {
	name, opens := strings.CutPrefix(param(m, 0), "+")
	if !opens {
		delete(r.batches, strings.TrimPrefix(name, "-"))
		return
	}
	kind := param(m, 1)
	if (strings.HasSuffix(kind, "chathistory") || strings.HasSuffix(kind, "playback")) && len(r.batches) < maxOpenBatches {
		if r.batches == nil {
			r.batches = map[string]bool{}
		}
		r.batches[name] = true
	}
}

func (r *replays) holds(m ircmsg.Message, inRoom bool) bool {
	if _, batch := m.GetTag("batch"); r.batches[batch] {
		return true
	}
	at := timeOf(m)
	return inRoom && r.joining && (r.announced || !at.IsZero() && at.Before(r.joinedAt))
}

// timeOf returns the server's time for a line, which is zero if it gave none.
func timeOf(m ircmsg.Message) time.Time {
	_, tag := m.GetTag("time")
	at, _ := time.Parse(time.RFC3339, tag) // A malformed time is as good as none.
	return at
}
