package harness

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// Store opens the installation's state, whether or not a gateway is running on it.
func (s *Spiny) Store() *local.Store {
	s.t.Helper()
	if s.store == nil {
		store, err := local.Open(filepath.Join(s.StateDir, "spiny"))
		s.check(err)
		s.t.Cleanup(func() { s.check(store.Close()) })
		s.store = store
	}
	return s.store
}

func (s *Spiny) state() platform.Platform {
	s.t.Helper()
	if s.Platform.Table != nil {
		return s.Platform
	}
	return s.Store().Platform()
}

// Trace returns the records of a message, oldest first.
func (s *Spiny) Trace(m message.Key) []trace.Record {
	s.t.Helper()
	var records []trace.Record
	for record, err := range trace.Newest(s.t.Context(), s.state(), s.Since, time.Now().Add(time.Hour), m) {
		s.check(err)
		if record.Message == m {
			records = append(records, record)
		}
	}
	slices.Reverse(records)
	return records
}

// Steps returns the steps that a message has taken.
func (s *Spiny) Steps(m message.Key) []trace.Step {
	s.t.Helper()
	var steps []trace.Step
	for _, record := range s.Trace(m) {
		steps = append(steps, record.Step)
	}
	return steps
}

// Await waits until a message has taken a step, and returns the record of it.
func (s *Spiny) Await(m message.Key, step trace.Step) (found trace.Record) {
	s.t.Helper()
	s.Wait(fmt.Sprintf("%s to be %s", m, step), func() bool {
		records := s.Trace(m)
		i := slices.IndexFunc(records, func(r trace.Record) bool { return r.Step == step })
		if i >= 0 {
			found = records[i]
		}
		return i >= 0
	})
	return found
}

// DM returns the session of a user's direct chat with the main agent, under [Base].
func DM(user int64) ids.Session {
	return ids.Session(fmt.Sprint("agent:main:telegram:direct:", user))
}

// Session waits until a session is between turns, and returns its state.
func (s *Spiny) Session(key ids.Session) (state session.State) {
	s.t.Helper()
	sessions := session.NewStore(s.state(), time.Now)
	s.Wait(fmt.Sprintf("session %s to be between turns", key), func() bool {
		all, err := sessions.List(s.t.Context(), key.Agent())
		s.check(err)
		i := slices.IndexFunc(all, func(summary session.Summary) bool { return summary.Key == key })
		if i >= 0 {
			state = all[i].State
		}
		return i >= 0 && !state.Turn.Open()
	})
	return state
}

// Transcript reads all parts of a session's transcript line by line, as a person's script would.
func (s *Spiny) Transcript(key ids.Session) []transcript.Event {
	s.t.Helper()
	newest := s.Session(key).Transcript
	var events []transcript.Event
	for ref := transcript.First(key, newest.ID); ref.Part <= newest.Part; ref.Part++ {
		blob, err := s.state().Blobs.Get(s.t.Context(), ref.BlobKey())
		s.check(err)
		for line := range bytes.Lines(blob.Data) {
			var event transcript.Event
			s.check(json.Unmarshal(line, &event))
			if event.Role != "" {
				events = append(events, event)
			}
		}
	}
	return events
}

// Dialogue returns what was [Said] in each event of a session's transcript.
func (s *Spiny) Dialogue(key ids.Session) []string {
	s.t.Helper()
	var lines []string
	for _, event := range s.Transcript(key) {
		lines = append(lines, Said(event.Content))
	}
	return lines
}
