package salvage

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const key = ids.Session("agent:main:main")

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// world is a state directory with one session, which a test drives as a runner would.
type world struct {
	*testing.T
	dir      string
	store    *local.Store
	sessions *session.Store
}

func openWorld(t *testing.T, dir string) *world {
	t.Helper()
	store, err := local.Open(dir)
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, store.Close()) })
	return &world{t, dir, store, session.NewStore(store.Platform(), time.Now)}
}

func mail(text string) *session.Mail {
	return &session.Mail{Message: message.Inbound{EventID: text, Text: text, ReceivedAt: time.Now()}}
}

// begin opens a turn, and returns what ends it.
func (w *world) begin(text string, fresh bool) (end func()) {
	ctx, lease, err := w.sessions.Claim(w.Context(), key)
	testkit.Must(w, err)
	m := mail(text)
	said := transcript.Event{Role: transcript.User, Content: text, Timestamp: time.Now(), Source: m.Message.Key()}
	testkit.Must(w, lease.Begin(ctx, []session.Step{{Mail: m, Event: said, Fresh: fresh}}))
	testkit.Must(w, lease.Release(ctx, func(*session.State) {}))
	return func() {
		ctx, lease, err := w.sessions.Claim(w.Context(), key)
		testkit.Must(w, err)
		testkit.Must(w, w.part(key).Append(ctx, lease.State().Turns, []transcript.Event{said}))
		testkit.Must(w, errors.Join(lease.End(ctx), lease.Release(ctx, func(*session.State) {})))
	}
}

func (w *world) state(key ids.Session) session.State {
	state, err := w.sessions.State(w.Context(), key)
	testkit.Must(w, err)
	return state
}

func (w *world) part(key ids.Session) *transcript.Part {
	part, err := transcript.Load(w.Context(), w.store.Platform().Blobs, key, w.state(key).Transcript)
	testkit.Must(w, err)
	return part
}

// remembers takes one more turn, and requires the context that the session then has.
func (w *world) remembers(want ...string) {
	w.Helper()
	w.begin("next", false)()
	var got []string
	for _, e := range w.part(key).History {
		got = append(got, e.Content)
	}
	equal(w.T, "context", got, append(want, "next"))
}

func (w *world) lose(partition, sort string) {
	testkit.Must(w, w.store.Platform().Table.Write(w.Context(), platform.Delete(platform.Key{Partition: partition, Sort: sort})))
}

// database closes the store, and returns its file.
func (w *world) database() []byte {
	testkit.Must(w, w.store.Close())
	data, err := os.ReadFile(filepath.Join(w.dir, "state.db"))
	testkit.Must(w, err)
	return data
}

// salvage puts data in place of the database, and opens what a salvage makes of it.
func (w *world) salvage(data []byte) Report {
	w.Helper()
	testkit.Must(w, w.store.Close())
	testkit.Must(w, os.WriteFile(filepath.Join(w.dir, "state.db"), data, 0o600))
	report, err := Run(w.Context(), w.dir)
	testkit.Must(w, err)
	*w = *openWorld(w.T, w.dir)
	return report
}

func TestALostSessionGoesOnFromItsNewestTranscriptAndPart(t *testing.T) {
	w := openWorld(t, t.TempDir())
	w.begin("before the reset", false)()
	w.begin("one", true)()
	w.begin("two", false)()
	old := w.part(key)
	next, err := old.Next(t.Context())
	testkit.Must(t, err)
	testkit.Must(t, next.Start(t.Context(), transcript.Carried{Turn: 4, Summary: "one"}, old.History[1:], time.Now()))
	_, err = w.store.Platform().Blobs.Put(t.Context(), transcript.First(key, "zeroed").BlobKey(), make([]byte, 99), platform.BlobCondition{})
	testkit.Must(t, err)

	report := w.salvage(nil)
	equal(t, "rebuilt", report.Rebuilt, []ids.Session{key})
	equal(t, "unplaced", report.Unplaced, []string{"agents/main/sessions/zeroed.00001.jsonl"})
	equal(t, "may expire", w.state(key).Imported || w.state(key).HeardAt.IsZero(), false)
	w.remembers("two")
	equal(t, "summary", w.part(key).Carried.Summary, "one")
}

func TestASessionThatIsBehindItsTranscriptRepeatsNothing(t *testing.T) {
	for name, reset := range map[string]bool{"in the same transcript": false, "across a reset": true} {
		t.Run(name, func(t *testing.T) {
			w := openWorld(t, t.TempDir())
			end := w.begin("one", false)
			testkit.Must(t, w.sessions.Post(t.Context(), key, *mail("two")))
			testkit.Must(t, w.sessions.Post(t.Context(), key, *mail("unanswered")))
			older := w.database()
			*w = *openWorld(t, w.dir)
			end()
			w.begin("two", reset)()

			equal(t, "rebuilt", w.salvage(older).Rebuilt, []ids.Session{key})
			waiting, err := w.sessions.Waiting(t.Context(), key, 0)
			if err != nil || len(waiting) != 1 || waiting[0].Value.Message.Text != "unanswered" {
				t.Errorf("the mailbox has %v, %v", waiting, err)
			}
			bells, err := w.store.Queued(t.Context())
			testkit.Must(t, err)
			equal(t, "bells", bells, 1)
			w.remembers(map[bool][]string{false: {"one", "two"}, true: {"two"}}[reset]...)
		})
	}
}

func TestASoundSessionStaysAsItIs(t *testing.T) {
	w := openWorld(t, t.TempDir())
	w.begin("one", false)()
	w.begin("open, in a transcript that has no file yet", true)
	before := w.state(key)
	report := w.salvage(w.database())
	equal(t, "state", w.state(key), before)
	equal(t, "rebuilt and set aside", len(report.Rebuilt)+report.SetAside, 0)
}

func TestATurnWithoutItsSessionIsSetAside(t *testing.T) {
	w := openWorld(t, t.TempDir())
	w.begin("one", false)()
	w.begin("cut off", false)
	w.lose("sessions/main", string(key))
	equal(t, "set aside", w.salvage(w.database()).SetAside, 1)
	asides, err := w.sessions.Asides(t.Context())
	if err != nil || len(asides) != 1 || asides[0].Value.Steps[0].Mail.Message.Text != "cut off" {
		t.Errorf("the set-aside turns are %v, %v", asides, err)
	}
	w.remembers("one")
}

func TestATurnWithoutItsJournalIsClosed(t *testing.T) {
	w := openWorld(t, t.TempDir())
	w.begin("one", false)()
	w.begin("cut off", false)
	w.lose("journal/"+string(key), "000000000000")
	w.salvage(w.database())
	equal(t, "open, and to be told", []bool{w.state(key).Turn.Open(), w.state(key).Untold}, []bool{false, true})
	w.remembers("one")
}

func TestTheChatOfALostMessageIsToBeTold(t *testing.T) {
	w := openWorld(t, t.TempDir())
	w.begin("one", false)()
	testkit.Must(t, w.sessions.Post(t.Context(), key, *mail("precious")))
	report := w.salvage(bytes.ReplaceAll(w.database(), []byte("precious"), []byte("previous")))
	equal(t, "lost", report.Records[kindOf(platform.Key{Partition: mailboxes})].Lost, []string{"mail/agent:main:main 000000000001"})
	equal(t, "to be told", w.state(key).Untold, true)
}

func TestAnItemThatMakesNoSenseDoesNotStopASalvage(t *testing.T) {
	w := openWorld(t, t.TempDir())
	w.begin("one", false)()
	for _, item := range []platform.Key{{Partition: "sessions/main", Sort: string(key)}, {Partition: "cron", Sort: "job"}, {Partition: "runs", Sort: "run"}} {
		testkit.Must(t, w.store.Platform().Table.Write(t.Context(), platform.Put(item, []byte(`{"v":2,"data":7}`))))
	}
	w.salvage(w.database())
	w.remembers("one")
}

// The first release's rows have no checksums, and its directory has no count of commits.
func TestEverySessionOfTheFirstReleaseRemembersAfterAnyPageIsLost(t *testing.T) {
	state := os.DirFS(filepath.Join(fixture.All(t)[0].State(), "spiny"))
	clone := func(t *testing.T) string {
		dir := t.TempDir()
		testkit.Must(t, os.CopyFS(dir, state))
		return dir
	}
	dir := clone(t)
	sound, err := os.ReadFile(filepath.Join(dir, "state.db"))
	testkit.Must(t, err)
	w := openWorld(t, dir)
	all, err := w.sessions.List(t.Context(), "main")
	testkit.Must(t, err)
	all = slices.DeleteFunc(all, func(s session.Summary) bool { return len(w.part(s.Key).History) == 0 })
	if len(all) < 2 {
		t.Fatalf("the fixture has only %d sessions with a history", len(all))
	}
	const pageSize = 4096
	harmed := [][]byte{nil}
	for at := 0; at < len(sound); at += pageSize {
		harmed = append(harmed, slices.Concat(sound[:at], bytes.Repeat([]byte{0xa5}, pageSize), sound[at+pageSize:]))
	}
	for page, data := range harmed {
		dir := clone(t)
		testkit.Must(t, os.WriteFile(filepath.Join(dir, "state.db"), data, 0o600))
		if _, err := Run(t.Context(), dir); err != nil {
			t.Fatalf("without page %d: %v", page, err)
		}
		after := openWorld(t, dir)
		for _, s := range all {
			if got := after.state(s.Key); got.Transcript != s.Transcript || !got.Turn.Open() && after.part(s.Key).Has(got.Turns+1) {
				t.Errorf("without page %d, session %s is at %+v, and was at %+v", page, s.Key, got, s.State)
			}
		}
		testkit.Must(t, errors.Join(after.store.Verify(t.Context()), after.store.Close()))
	}
}
