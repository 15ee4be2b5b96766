package simulation

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/spend"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const (
	// recovery is how long a run may take. It is less than the hourly sweep, which must not be needed.
	recovery = 15 * time.Minute
	// bystanderWait is far below any lease, backoff or freeze.
	bystanderWait = 10 * time.Second
	// strayBytes allows for a session's history holding an error's text in place of a result.
	strayBytes = 1500
)

// experiment is all that decides a run.
type experiment struct {
	scenario scenario
	seed     uint64
	plan     plan
	// sabotage, if set, breaks the product below the scheduler.
	sabotage func(*platform.Platform, *config.Config)
	// usual is the cost of a last message after a run without faults. Zero means that this is that run.
	usual cost
}

// outcome is how a run went.
type outcome struct {
	objections []objection
	calls      []*call
	log        []string
	cost       cost
}

func (e experiment) String() string {
	return fmt.Sprintf("-run Replay -scenario %s -seed %d -faults %s", e.scenario.name, e.seed, e.plan)
}

func (e experiment) run(t *testing.T) (o outcome) {
	synctest.Test(t, func(t *testing.T) {
		var (
			w       *world
			knocked []time.Time
		)
		knock := func() {
			knocked = append(knocked, time.Now())
			w.say(bystander, fmt.Sprint("knock ", len(knocked)))
		}
		w = newWorld(t, e, knock)
		defer w.start()()
		w.say(owner, e.scenario.says...)
		if !w.settle(recovery, func() bool { return len(w.said(owner)) >= e.scenario.replyCount() }) {
			w.object(neverSilent, "after %s, a reply is missing or work is in hand", recovery)
		}
		o.calls = w.counted

		// Whatever a sweep can stir up, it must not add to what was said.
		w.calm.Store(true)
		if len(knocked) == 0 {
			knock()
		}
		w.tasks.Go(func() { _, _ = w.announce(w.life, platform.StepCall{Step: platform.StepSweep}) })
		if !w.settle(recovery, func() bool { return true }) {
			w.object(neverSilent, "there is still work in hand after %s", time.Since(w.began))
		}
		w.checkReplies(e.scenario)
		w.checkBystander(knocked)
		w.checkSessions(e.scenario)
		if e.scenario.verify != nil {
			e.scenario.verify(w)
		}
		o.cost = w.checkCost(e.usual)
		o.objections, o.log = w.objections, w.log
	})
	return o
}

func (s scenario) replyCount() int { return len(s.replies) + min(len(s.aside), 1) }

func (w *world) checkReplies(s scenario) {
	var got []string
	for _, post := range w.said(owner) {
		got = append(got, post.what)
	}
	ordered := slices.DeleteFunc(slices.Clone(got), func(text string) bool { return s.aside != "" && strings.HasPrefix(text, s.aside) })
	if len(got) != s.replyCount() || !slices.EqualFunc(ordered, s.replies, strings.HasPrefix) {
		w.object(neverSilent, "the owner got %.60q, want %q and anywhere %q", got, s.replies, s.aside)
	}
	for _, q := range w.queues() {
		letters, err := q.DeadLetters(w.life)
		testkit.Must(w.t, err)
		if len(letters) > 0 {
			w.object(neverSilent, "there is a dead letter for %s", letters[0].Group)
		}
	}
}

func (w *world) checkBystander(knocked []time.Time) {
	said := w.said(bystander)
	for n, at := range knocked {
		i := slices.IndexFunc(said, func(d *deed) bool { return d.what == fmt.Sprint("re: knock ", n+1) })
		if i < 0 {
			w.object(neverSilent, "the bystander got no answer")
		} else if waited := said[i].at.Sub(at); waited > bystanderWait {
			w.object(oneTurnAtATime, "the bystander waited %s for another session's trouble", waited)
		}
	}
}

// checkSessions wants every session at rest, and each message in its transcript once.
func (w *world) checkSessions(s scenario) {
	sessions := session.NewStore(w.direct, time.Now)
	for _, agent := range agents {
		all, err := sessions.List(w.life, agent)
		testkit.Must(w.t, err)
		for _, summary := range all {
			waiting, err := sessions.Waiting(w.life, summary.Key, 1)
			testkit.Must(w.t, err)
			if summary.Turn.Open() || len(waiting) > 0 {
				w.object(neverSilent, "a session of %s is left with an open turn or unread mail", agent)
			}
			heard := map[message.Key]bool{}
			for _, event := range w.events(summary.Key) {
				if heard[event.Source] && event.Source != "" {
					w.object(oneTurnAMessage, "%q had two turns", harness.Said(event.Content))
				}
				heard[event.Source] = true
			}
		}
	}
	rest := slices.DeleteFunc(slices.Clone(s.says), func(text string) bool { return strings.HasPrefix(text, "/") })
	for _, event := range w.events(sessionOf(owner)) {
		if len(rest) > 0 && event.Role == transcript.User && strings.HasSuffix(event.Content, rest[0]) {
			rest = rest[1:]
		}
	}
	if len(rest) > 0 {
		w.object(neverSilent, "%.40q is missing from the transcript, or out of order", rest[0])
	}
}

// checkSpend wants both of the owner's answers counted once. Each fault may add a call whose answer
// was discarded, or whose count was in doubt.
func (w *world) checkSpend() {
	rows, err := spend.NewLedger(w.direct).Rows(w.life, w.began.AddDate(0, 0, -1), w.began.AddDate(0, 0, 1))
	testkit.Must(w.t, err)
	counted := 0
	for _, row := range rows {
		if row.Agent == sessionOf(owner).Agent() {
			counted += row.Calls
		}
	}
	// Only a second fault can come between an answer and a count that the first kept out of its write.
	if counted > 2+len(w.plan) || counted < 2 && len(w.plan) < 2 {
		w.object(oneTurnAMessage, "two answers were counted as %d calls", counted)
	}
}

// events reads every part of a session's transcript.
func (w *world) events(key ids.Session) (events []transcript.Event) {
	state, err := session.NewStore(w.direct, time.Now).State(w.life, key)
	testkit.Must(w.t, err)
	for ref := transcript.First(key, state.Transcript.ID); ref.Part <= state.Transcript.Part; ref.Part++ {
		blob, _ := w.direct.Blobs.Get(w.life, ref.BlobKey()) // A missing part shows as missing messages.
		for line := range bytes.Lines(blob.Data) {
			if event := (transcript.Event{}); json.Unmarshal(line, &event) == nil && event.Role != "" {
				events = append(events, event)
			}
		}
	}
	return events
}

// checkCost sends one more message to a cold runner. Faults must have left nothing behind that a
// later turn pays for.
func (w *world) checkCost(usual cost) cost {
	_, _, err := session.NewStore(w.direct, time.Now).ClaimMaintenance(w.life, "main") // It is daily, and no part of a turn.
	testkit.Must(w.t, err)
	w.warm, w.cost = nil, cost{}
	replies := len(w.said(owner))
	w.say(owner, "and now")
	if !w.settle(bystanderWait, func() bool { return len(w.said(owner)) > replies }) {
		w.object(neverSilent, "the session answers nothing more")
	}
	if usual.calls > 0 && (w.cost.calls > usual.calls || w.cost.bytes > usual.bytes+strayBytes) {
		w.object(flatCost, "a later turn costs %+v, and without the faults %+v", w.cost, usual)
	}
	return w.cost
}
