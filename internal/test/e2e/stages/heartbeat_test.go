package stages

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/announce"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/heartbeat"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const (
	toOwner     = `target: "telegram", to: 1001`
	mainSession = ids.Session("agent:main:main")
)

func beatEvery(period, more string) string {
	return `{session: {dmScope: "main"}, agents: {defaults: {heartbeat: {every: "` + period + `", ` + more + `}}}}`
}

// beating returns a worker whose agent has something to check on.
func beating(t *testing.T, fragments ...string) *worker {
	t.Helper()
	k := newWorld(t, append(fragments, ownerCommands)...).worker()
	k.checkOn("- the mail")
	k.reconcile()
	return k
}

func (w *world) heartbeats() *heartbeat.Store {
	p := w.Store().Platform()
	p.Timers = w.timers
	return heartbeat.NewStore(p, w.clock.now)
}

func (w *world) reconcile() {
	w.t.Helper()
	if err := w.heartbeats().Reconcile(w.t.Context(), w.Config()); err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) checkOn(text string) {
	w.t.Helper()
	dir := w.Config().Agents[0].Workspace
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "HEARTBEAT.md"), []byte(text), 0o600)
	}
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) leaveNote(text string) {
	w.t.Helper()
	write, err := w.heartbeats().Note(w.t.Context(), ids.MainAgent, text)
	if err == nil {
		err = w.Store().Platform().Table.Write(w.t.Context(), write)
	}
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) alwaysAnswer(r modelmock.Response) {
	w.Model.Handle(func(modelmock.Request) modelmock.Response { return r })
}

// passHours lets time go by an hour at a time, and returns how often the model was called.
func (w *worker) passHours(n int) int {
	w.t.Helper()
	before := len(w.Model.Requests())
	for range n {
		// The time that the work itself takes must not add up, or a beat would slip into another hour.
		if now := w.clock.now(); now.Sub(w.lastHour).Abs() > 10*time.Minute {
			w.lastHour = now
		}
		w.lastHour = w.lastHour.Add(time.Hour)
		w.pass(w.lastHour.Sub(w.clock.now()))
		w.drain()
	}
	return len(w.Model.Requests()) - before
}

func TestAWeekOfHeartbeatsCostsOnlyWhatIsAskedFor(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("6h", toOwner+`, model: "mock/cheap"`))
	k.alwaysAnswer(modelmock.Text("HEARTBEAT_OK"))
	k.checkOn("\ufeff# Tasks\r\n<!-- one\r\na line -->\r\n- [ ]\r\n")
	harness.Equal(t, "calls for an empty file", k.passHours(7*24), 0)
	k.checkOn("- the mail")
	harness.Equal(t, "calls", k.passHours(7*24), 28)
	for _, r := range k.Model.Requests() {
		harness.Equal(t, "model", r.Model, "cheap")
		harness.Equal(t, "messages in a request", len(r.Messages), 1)
	}
	harness.Are(t, "messages", k.Bot.Texts(owner))

	k.alwaysAnswer(modelmock.Response{Status: http.StatusUnauthorized})
	if calls := k.passHours(7 * 24); calls == 0 || calls > 14 {
		t.Errorf("%d calls with a refused key, want at most two a day", calls)
	}
	harness.Equal(t, "notices", len(k.Bot.Texts(owner)), 1)
	k.alwaysAnswer(modelmock.Text("HEARTBEAT_OK"))
	k.passHours(24)
	harness.Equal(t, "calls once the key works", k.passHours(24), 4)
}

func TestHeartbeatsStopAtACap(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", toOwner), `{spiny: {budget: {dailyUsd: 0.02, timezone: "UTC"}},
		models: {providers: {mock: {models: [{id: "model", cost: {input: 1000, output: 0}}]}}}}`)
	k.alwaysAnswer(modelmock.Text("HEARTBEAT_OK"))
	k.clock.advance(k.clock.now().Truncate(24 * time.Hour).Add(24 * time.Hour).Sub(k.clock.now()))
	harness.Equal(t, "calls", k.passHours(20), 2)
	harness.Equal(t, "notices", len(k.Bot.Texts(owner)), 1)
	harness.Contains(t, "notice", k.lastReply(), "daily cap")
	harness.Equal(t, "calls on the next day", k.passHours(20), 2)
}

func TestOnlyAHeartbeatsAlertReachesTheChat(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", toOwner+`, ackMaxChars: 12`))
	for _, deltas := range [][]string{
		{"HEART", "BEAT_OK"}, {"NO_REPLY\n"}, {"All quiet. **HEARTBEAT_OK**"},
		{"The disk is full."}, {"The disk is full."}, {"HEARTBEAT_OK\nBut the backup failed."},
	} {
		k.alwaysAnswer(modelmock.Text(deltas...))
		harness.Equal(t, "calls", k.passHours(1), 1)
	}
	harness.Are(t, "messages", k.Bot.Texts(owner), "The disk is full.", "But the backup failed.")
	harness.Equal(t, "events in the transcript", len(k.Transcript(mainSession)), 4)
}

func TestAHeartbeatNeverGoesToTheLastWriter(t *testing.T) {
	t.Parallel()
	for _, target := range []string{toOwner, `target: "last"`, `target: "owner"`} {
		k := beating(t, beatEvery("1h", target))
		k.converse("mine")
		k.say(guest, "theirs")
		k.drain()
		k.alwaysAnswer(modelmock.Text("Private figures."))
		k.passHours(1)
		harness.Are(t, "the owner's chat", k.Bot.Texts(owner), "re: mine", "Private figures.")
		harness.Are(t, "the guest's chat", k.Bot.Texts(guest), "re: theirs")
	}
}

func TestHeartbeatsDoNotKeepASessionFresh(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", ""), `{session: {reset: {mode: "idle", idleMinutes: 150}}}`)
	k.converse("early words")
	k.passHours(2)
	harness.Contains(t, "a beat's request", k.lastRequest(), "early words")
	k.passHours(1)
	harness.Lacks(t, "a later beat's request", k.lastRequest(), "early words")
	harness.Are(t, "messages without a target", k.Bot.Texts(owner), "re: early words")
}

func TestHeartbeatTimersFollowTheConfig(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", `activeHours: {start: "22:00", end: "02:00", timezone: "Asia/Tokyo"}`))
	for range 48 {
		k.reconcile()
		harness.Equal(t, "timers", k.timers.count(), 1)
		for _, timer := range k.timers.set {
			if hour := timer.At.UTC().Hour(); hour < 13 || hour >= 17 {
				t.Fatalf("a timer for %s, outside the active hours", timer.At)
			}
		}
		k.passHours(1)
	}
	if calls := len(k.Model.Requests()); calls < 7 || calls > 8 {
		t.Errorf("%d beats in two days, want four a day", calls)
	}
	k.Configure(beatEvery("0m", ""))
	k.reconcile()
	harness.Equal(t, "timers once it is off", k.timers.count(), 0)
}

func TestABusySessionPostponesAndATimerCountsOnce(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", ""))
	k.say(owner, "busy")
	k.route()
	k.pass(time.Hour)
	k.empty(k.background, k.runner.Handle)
	k.drain()
	harness.Are(t, "asked", k.Asked(), "busy")
	for _, timer := range k.timers.set {
		if err := k.background.Send(t.Context(), timer.Group, timer.Body); err != nil {
			t.Fatal(err)
		}
	}
	k.pass(5 * time.Minute)
	k.drain()
	harness.Equal(t, "calls", len(k.Model.Requests()), 2)
}

// sweep does the hourly step as on AWS, where the announce stage may set no timer.
func (w *worker) sweep() {
	w.t.Helper()
	p := w.Store().Platform()
	p.Turns, p.Background, p.Timers = w.turns, w.background, nil
	env := stage.NewEnv(p, nil, w.log)
	env.Now = w.clock.now
	_, err := announce.New(env).Step(w.t.Context(), platform.StepCall{Step: platform.StepSweep})
	testkit.Must(w.t, err)
	w.drain()
}

func TestTheSweepRevivesHeartbeatsWhoseTickWasLost(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", ""))
	k.pass(time.Hour)
	// The tick goes the way of a dead letter: it leaves the queue, and has had no effect.
	k.empty(k.background, func(context.Context, platform.Delivery) error { return nil })
	harness.Equal(t, "calls without a sweep", k.passHours(3), 0)

	k.sweep()
	k.sweep()
	harness.Equal(t, "calls for all the missed beats", len(k.Model.Requests()), 1)
	harness.Equal(t, "timers", k.timers.count(), 1)
	k.pass(15 * time.Minute) // keeps the beats clear of the ends of the hours below
	harness.Equal(t, "calls afterwards", k.passHours(3), 3)

	clear(k.timers.set)
	k.sweep()
	harness.Equal(t, "calls once a timer is lost before its time", len(k.Model.Requests()), 4)
	harness.Equal(t, "calls at that time", k.passHours(1), 1)
}

func TestANoteIsShownOnce(t *testing.T) {
	t.Parallel()
	k := beating(t, beatEvery("1h", ""))
	k.checkOn("")
	k.leaveNote("the parcel came")
	harness.Equal(t, "calls", k.passHours(3), 1)
	harness.Contains(t, "request", k.lastRequest(), "the parcel came")

	k = beating(t, `{session: {dmScope: "main", reset: {mode: "idle", idleMinutes: 60}}}`)
	harness.Equal(t, "timers without a heartbeat", k.timers.count(), 0)
	k.leaveNote("the parcel came")
	k.converse("one")
	harness.Contains(t, "request", k.lastRequest(), "the parcel came")
	k.converse("two")
	harness.Equal(t, "a note in the next message", strings.Contains(k.Model.Requests()[1].LastUserText(), "parcel"), false)
}
