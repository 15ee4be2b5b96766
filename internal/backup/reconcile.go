package backup

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// savedSession is a session as an archive has it. Its items and parts may each have been read at a
// different moment, in any order.
type savedSession struct {
	key   ids.Session
	items map[platform.Key]entry
	// parts outlines the transcript that the head names, by part.
	parts map[int]outline
	// recorded holds the turn that each message had in that transcript. It is filled only for a
	// session that has messages in hand.
	recorded map[message.Key]int
	// began is when the transcript's first message came, if that is known.
	began  time.Time
	target targetSession
}

// outline is what a restore needs to know of a part.
type outline struct {
	// startedBy is the turn whose compaction began the part, and lastTurn the newest that it holds.
	startedBy, lastTurn int
	// continued is set if turns were added to the part.
	continued bool
}

func newSavedSession(key ids.Session) *savedSession {
	return &savedSession{key: key, items: map[platform.Key]entry{}, parts: map[int]outline{}, recorded: map[message.Key]int{}}
}

// state is zero for a session without a head. It reports false for a head that cannot be read.
func (s *savedSession) state() (state session.State, ok bool) {
	head, exists := s.items[headKey(s.key)]
	if !exists {
		return state, true
	}
	state, err := codec.Unmarshal[session.State](head.data)
	return state, err == nil
}

func (s *savedSession) put(key platform.Key, data []byte) {
	s.items[key] = entry{kind: items, item: key, data: data}
}

// in returns the items of one of the session's partitions, in order.
func (s *savedSession) in(partition string) []entry {
	found := slices.DeleteFunc(slices.Collect(maps.Values(s.items)), func(e entry) bool { return e.item.Partition != partition+string(s.key) })
	slices.SortFunc(found, func(a, b entry) int { return cmp.Compare(a.item.Sort, b.item.Sort) })
	return found
}

func (s *savedSession) hasWork() bool {
	state, readable := s.state()
	return !readable || state.Turn.Open() || slices.ContainsFunc(slices.Collect(maps.Keys(s.items)), isWork)
}

// notePart takes note of a part of the transcript that the head names.
func (s *savedSession) notePart(ctx context.Context, ref transcript.Ref, data []byte) error {
	state, _ := s.state()
	hasMail := s.hasWork() || s.target.hasWork()
	if ref.Part < state.Transcript.Part && !hasMail {
		return nil
	}
	part, err := transcript.Load(ctx, shelf{ref.BlobKey(): data}.blobs(), s.key, ref)
	if err != nil {
		return err
	}
	o := outline{startedBy: part.Carried.Turn, continued: len(part.Own()) > 0}
	for _, event := range part.History {
		if o.lastTurn = max(o.lastTurn, event.Turn); hasMail && event.Source != "" {
			s.recorded[event.Source] = event.Turn
		}
	}
	if s.parts[ref.Part] = o; ref.Part == 1 && o.continued {
		s.began = part.Own()[0].Timestamp
	}
	return nil
}

// reconcile makes the session one that a runner could have left, and says what that took. It changes
// nothing in a session that was saved exactly, and leaves what cannot be read for a runner to set aside.
//
// The transcript is the truth about what is over, and the journal about what was under way.
func (s *savedSession) reconcile(ctx context.Context, spills shelf) (mends []string) {
	saved, readable := s.state()
	if !readable {
		return nil
	}
	state := saved
	lastTurn := s.followTranscript(&state)
	steps, readable := s.steps(ctx, spills)
	if readable {
		var mend string
		if steps, mend = s.settleTurn(&state, steps, lastTurn); mend != "" {
			mends = append(mends, mend)
		}
	}
	if !state.Turn.Open() && lastTurn > state.Turns {
		state.Turns = lastTurn
		mends = append(mends, "its newest turns were found in the transcript")
	}
	waiting, dropped := s.settleMail(ctx, spills, steps)
	if dropped > 0 {
		mends = append(mends, fmt.Sprintf("%d message(s) that already had a turn get no second one", dropped))
	}
	if lost := saved.Turn.Open() && !state.Turn.Open() && lastTurn < saved.Turns && saved.Turn.Result == ""; lost && len(waiting) == 0 {
		state.Untold = true
	}
	s.settleStops(state, slices.Concat(mailOf(steps), waiting))
	s.dropStrayProgress()
	if data := codec.Marshal(state); !bytes.Equal(data, codec.Marshal(saved)) {
		s.put(headKey(s.key), data)
	}
	return mends
}

// followTranscript moves the head to the part that has the newest turns, and returns the last of those.
func (s *savedSession) followTranscript(state *session.State) (lastTurn int) {
	lastTurn = s.parts[state.Transcript.Part].lastTurn
	for _, number := range slices.Sorted(maps.Keys(s.parts)) {
		switch o := s.parts[number]; {
		case number <= state.Transcript.Part:
		case o.continued && o.lastTurn > lastTurn:
			state.Transcript.Part, lastTurn = number, o.lastTurn
		case o.startedBy > state.Turns:
			// Another turn with that number would take the part's summary for its own.
			state.UsedTurns = max(state.UsedTurns, o.startedBy)
		}
	}
	return lastTurn
}

// steps returns the journal up to its first gap, and reports whether that much can be read.
func (s *savedSession) steps(ctx context.Context, spills shelf) (steps []session.Step, readable bool) {
	for n, e := range s.in(journals) {
		if e.item.Sort != fmt.Sprintf("%012d", n) {
			break
		}
		step, err := codec.Decode[session.Step](ctx, spills.blobs(), e.data)
		if err != nil || n == 0 && step.Mail == nil {
			return nil, false
		}
		steps = append(steps, step)
	}
	return steps, true
}

// settleTurn makes the head and the journal agree, and returns the steps that stay.
func (s *savedSession) settleTurn(state *session.State, steps []session.Step, lastTurn int) (kept []session.Step, mend string) {
	switch {
	case s.isOpenTurn(*state, steps, lastTurn):
		return steps[:state.Turn.Steps], ""
	case len(steps) > 0 && !s.isOver(*steps[0].Mail):
		// How a turn ended is known only to the head, so a last answer is asked for again.
		if isLast(steps[len(steps)-1]) {
			steps = steps[:len(steps)-1]
		}
		if !state.Turn.Open() || lastTurn >= state.Turns {
			state.Turns = max(state.Turns, lastTurn) + 1
		}
		// A head that has not heard of the message lacks the transcript that it began.
		if first := steps[0]; state.Transcript.ID == "" || first.Fresh && state.UpdatedAt.Before(first.Mail.Message.ReceivedAt) {
			state.Transcript, state.FirstTurn = s.transcriptFor(*first.Mail), state.Turns
		}
		state.Turn = session.Turn{Steps: len(steps)}
		kept, mend = steps, "its open turn goes on from the steps that were saved"
	case len(steps) == 0 && !state.Turn.Open():
		return nil, ""
	case len(steps) == 0 && lastTurn < state.Turns:
		state.Turn, mend = session.Turn{}, "the steps of its open turn were not saved"
	default:
		state.Turn, mend = session.Turn{}, "a turn that had ended is not taken up again"
	}
	for _, e := range s.in(journals)[len(kept):] {
		delete(s.items, e.item)
	}
	return kept, mend
}

// transcriptFor names a new transcript, and the same one when the restore is repeated.
func (s *savedSession) transcriptFor(first session.Mail) transcript.Ref {
	id := uuid.NewSHA1(uuid.NameSpaceURL, fmt.Appendln(nil, s.key, first.Message.Key()))
	return transcript.First(s.key, ids.Transcript(id.String()))
}

// isOpenTurn reports whether the steps are those of the turn that the head has open.
func (s *savedSession) isOpenTurn(state session.State, steps []session.Step, lastTurn int) bool {
	// A crash can leave behind the steps that one write cannot delete, and so long a turn runs into them.
	count := state.Turn.Steps
	if count <= 0 || len(steps) < count || len(steps) > count && count < platform.MaxWrites/2 {
		return false
	}
	first, ended := *steps[0].Mail, state.Turn.Result != ""
	switch {
	case ended != isLast(steps[count-1]):
		return false
	case lastTurn < state.Turns:
		return !s.isOver(first)
	}
	// It is in the transcript, and only its closing is left.
	return ended && lastTurn == state.Turns && s.recorded[first.Message.Key()] == state.Turns
}

// isLast reports whether a step is the answer that ends a turn.
func isLast(step session.Step) bool {
	return step.Mail == nil && step.Event.Role == transcript.Assistant && len(step.Event.Calls) == 0
}

// isOver reports whether the transcript shows that mail has had its turn. A reset leaves no line, but
// the transcript begins after it, and to carry it out again would forget all that has been said since.
func (s *savedSession) isOver(mail session.Mail) bool {
	_, recorded := s.recorded[mail.Message.Key()]
	return recorded || mail.Order == session.OrderReset && s.began.After(mail.Message.ReceivedAt)
}

// settleMail removes the mail that is in the journal or over, and returns the rest as far as it can be read.
func (s *savedSession) settleMail(ctx context.Context, spills shelf, steps []session.Step) (waiting []session.Mail, dropped int) {
	taken := mailOf(steps)
	for _, e := range s.in(mailboxes) {
		switch mail, err := codec.Decode[session.Mail](ctx, spills.blobs(), e.data); {
		case err != nil:
		case s.isOver(mail) || holds(taken, mail):
			delete(s.items, e.item)
			dropped++
		default:
			waiting = append(waiting, mail)
		}
	}
	return waiting, dropped
}

// settleStops raises the count of stops to the highest that anything has seen. A lower one would
// let the next /stop pass that mail by.
func (s *savedSession) settleStops(state session.State, inHand []session.Mail) {
	var saved session.Controls
	if e, exists := s.items[controlsKey(s.key)]; exists {
		var err error
		if saved, err = codec.Unmarshal[session.Controls](e.data); err != nil {
			return
		}
	}
	stops := state.StopsObeyed
	for _, mail := range inHand {
		stops = max(stops, mail.Stops)
	}
	if stops > saved.Stops {
		saved.Stops = stops
		s.put(controlsKey(s.key), codec.Marshal(saved))
	}
}

// dropStrayProgress removes the progress of replies that are gone, which nothing else would.
func (s *savedSession) dropStrayProgress() {
	for _, e := range s.in(progress) {
		if _, pending := s.items[platform.Key{Partition: outboxes + string(s.key), Sort: e.item.Sort}]; !pending {
			delete(s.items, e.item)
		}
	}
}

func mailOf(steps []session.Step) (mail []session.Mail) {
	for _, step := range steps {
		if step.Mail != nil {
			mail = append(mail, *step.Mail)
		}
	}
	return mail
}

func holds(all []session.Mail, mail session.Mail) bool {
	return slices.ContainsFunc(all, func(other session.Mail) bool { return other.Message.Key() == mail.Message.Key() })
}
