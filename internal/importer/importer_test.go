package importer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/pairing"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const garden = ids.Session("agent:main:telegram:direct:7")

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func setUp(t *testing.T) Options {
	t.Helper()
	from, state := t.TempDir(), t.TempDir()
	check(os.CopyFS(from, os.DirFS("testdata/files")))
	path := filepath.Join(state, "openclaw.json")
	check(os.WriteFile(path, []byte("{}"), 0o600))
	cfg, report := config.Load(config.Options{Path: path, StateDir: state})
	check(report.Err())
	return Options{From: from, Platform: testkit.Platform(t), Config: cfg, Now: time.Now, Progress: func(string) {}}
}

// shown returns the summary and the events that the model would be shown.
func shown(t *testing.T, o Options, key ids.Session) []string {
	t.Helper()
	all := must(session.NewStore(o.Platform, o.Now).List(t.Context(), "main"))
	s := all[slices.IndexFunc(all, func(s session.Summary) bool { return s.Key == key })]
	part := must(transcript.Load(t.Context(), o.Platform.Blobs, key, s.Transcript))
	lines := []string{part.Carried.Summary}
	for _, e := range part.History {
		lines = append(lines, fmt.Sprintf("%s%s: %s", e.Role, e.CallID, e.Content))
	}
	return lines
}

func counts(r Report) []Count {
	return []Count{r.Sessions, r.Archives, r.Approvals, r.Profiles, r.Jobs}
}

func TestFiles(t *testing.T) {
	o, ctx := setUp(t), t.Context()
	o.DryRun = true
	planned := must(Run(ctx, o))
	equal(t, "blobs after a dry run", len(must(o.Platform.Blobs.List(ctx, "agents/"))), 0)

	o.DryRun, planned.DryRun = false, false
	report := must(Run(ctx, o))
	equal(t, "report", report, planned)
	equal(t, "counts", counts(report), []Count{{2, 0}, {1, 0}, {2, 0}, {1, 0}, {1, 0}})
	equal(t, "context", shown(t, o, garden), []string{
		"Ferns suit the shade.", "user: Read the café's notes.", "assistant: ",
		"toolc1: " + noResult, "toolc2: key: " + secret.Mask, "assistant: Water on Fridays.",
	})
	equal(t, "topic", shown(t, o, "agent:main:telegram:group:-5:topic:3"), []string{"", "user: In the topic."})
	for _, want := range []string{"oauth profiles", "sow its time has passed", "lost.jsonl", "unreadable lines left out: 1"} {
		if !strings.Contains(fmt.Sprint(report.Left), want) {
			t.Errorf("%q is not among %v", want, report.Left)
		}
	}
	if next := must(cron.NewStore(o.Platform, o.Now).Get(ctx, "water")).State.NextRunAtMs; next.Time().Before(time.Now().Add(-time.Minute)) {
		t.Errorf("the job catches up on %v", next.Time())
	}

	approvals := pairing.New(o.Platform.Table)
	check(approvals.Revoke(ctx, "telegram", "night-shift", "42"))
	equal(t, "second run", counts(must(Run(ctx, o))), []Count{{0, 2}, {0, 1}, {0, 2}, {0, 1}, {0, 1}})
	equal(t, "revoked approval", must(approvals.Approved(ctx, "telegram", "night-shift", "42")), false)
}

func TestAnApprovalMayNameAWholeHostmask(t *testing.T) {
	o := setUp(t)
	check(os.WriteFile(filepath.Join(o.From, "credentials/irc-allowFrom.json"), []byte(`{"allowFrom": ["Alice!a@Home", "*!*@home"]}`), 0o600))
	must(Run(t.Context(), o))
	for user, want := range map[ids.User]bool{"alice!a@home": true, "*!*@home": false} {
		equal(t, string(user), must(pairing.New(o.Platform.Table).Approved(t.Context(), "irc", "default", user)), want)
	}
}

func TestDatabasesWinAndStayUntouched(t *testing.T) {
	o := setUp(t)
	packed := must(zstd.NewWriter(nil)).EncodeAll([]byte(`{"type":"message","id":"f","parentId":"c","message":{"role":"assistant","content":"Packed."}}`), nil)
	for script, name := range map[string]string{"agent.sql": "agents/main/agent/openclaw-agent.sqlite", "shared.sql": "state/openclaw.sqlite"} {
		path := filepath.Join(o.From, name)
		check(os.MkdirAll(filepath.Dir(path), 0o700))
		// While this stays open, its rows are only in the -wal file.
		db := must(sql.Open("sqlite", path+"?_pragma=journal_mode(wal)"))
		t.Cleanup(func() { check(db.Close()) })
		must(db.ExecContext(t.Context(), strings.Replace(string(must(os.ReadFile("testdata/"+script))), "?", fmt.Sprintf("x'%x'", packed), 1)))
	}
	snapshot := func() map[string]string {
		files := map[string]string{}
		check(filepath.WalkDir(o.From, func(path string, d fs.DirEntry, err error) error {
			if err == nil && !d.IsDir() {
				files[path] = string(must(os.ReadFile(path)))
			}
			return err
		}))
		return files
	}
	before := snapshot()
	equal(t, "counts", counts(must(Run(t.Context(), o))), []Count{{2, 0}, {1, 0}, {1, 0}, {1, 0}, {1, 0}})
	equal(t, "source", snapshot(), before)
	equal(t, "context", shown(t, o, garden), []string{"", "user: After it.", "assistant: Packed."})
	equal(t, "job with its own tools", must(cron.NewStore(o.Platform, o.Now).Get(t.Context(), "prune")).Enabled, false)
}

func TestDatabaseInAnotherAgentDirIsListed(t *testing.T) {
	o, dir := setUp(t), t.TempDir()
	path := filepath.Join(dir, "openclaw-agent.sqlite")
	check(os.WriteFile(path, nil, 0o600))
	o.Config.Agents[0].Dir = dir
	listed := slices.ContainsFunc(must(Run(t.Context(), o)).Left, func(left Omission) bool { return left.What == path })
	equal(t, "listed", listed, true)
}

func TestSessionInUseIsKept(t *testing.T) {
	o := setUp(t)
	ctx, lease, err := session.NewStore(o.Platform, o.Now).Claim(t.Context(), garden)
	check(err)
	check(lease.Update(ctx, func(s *session.State) { s.Turns = 1 }))
	refused := Omission{"session " + string(garden), string(inUse)}
	equal(t, "refused while leased", slices.Contains(must(Run(ctx, o)).Left, refused), true)
	check(lease.Release(ctx, func(*session.State) {}))
	equal(t, "refused once used", slices.Contains(must(Run(t.Context(), o)).Left, refused), true)
}

func TestSavedFilesReadTheSame(t *testing.T) {
	clean := string(must(os.ReadFile("testdata/files/agents/main/sessions/garden.jsonl")))
	events := func(text string) []transcript.Event {
		return convert(parseLines([]byte(text)), secret.NewRedactor()).events
	}
	for name, text := range map[string]string{
		"mark and CRLF":   "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)),
		"Windows-1252":    must(charmap.Windows1252.NewEncoder().String(clean)),
		"stray byte":      strings.Replace(clean, "notes", "no\xfftes", 1),
		"cut in a letter": clean + "\xc3",
		"zeros, odd":      clean + strings.Repeat("\x00", 4096-len(clean)%2),
		"zeros, even":     clean + " " + strings.Repeat("\x00", 4095-len(clean)%2),
	} {
		equal(t, name, events(text), events(clean))
	}
}

func TestLongHistoryBecomesBoundedParts(t *testing.T) {
	var r record
	for n := range 60 {
		r.add(fmt.Appendf(nil, `{"type":"message","message":{"role":"user","content":"%d %s"}}`, n, strings.Repeat("x", 100<<10)))
	}
	h, o := convert(r, secret.NewRedactor()), setUp(t)
	newest := must((&importer{Options: o}).write(t.Context(), garden, "long", h))
	var part *transcript.Part
	own := 0
	for ref := transcript.First(garden, newest.ID); ref.Part <= newest.Part; ref.Part++ {
		part = must(transcript.Load(t.Context(), o.Platform.Blobs, garden, ref))
		if own += len(part.Own()); part.Size() > maxPartBytes+maxEventBytes {
			t.Errorf("part %d has %d bytes", ref.Part, part.Size())
		}
	}
	equal(t, "events in all parts", own, 60)
	equal(t, "newest part has the context", part.Carried.Gap && len(part.History) > 10 && part.Has(60), true)
}

// dyingTable fails every write from one on, as if the process had been killed there.
type dyingTable struct {
	platform.Table
	writesLeft *int
}

func (t dyingTable) Write(ctx context.Context, writes ...platform.Write) error {
	if *t.writesLeft--; *t.writesLeft < 0 {
		return errors.New("killed")
	}
	return t.Table.Write(ctx, writes...)
}

func TestRunAgainAfterAKillAtAnyWrite(t *testing.T) {
	clean := setUp(t)
	want := must(Run(t.Context(), clean))
	for writes, killed := 0, true; killed; writes++ {
		o, left := setUp(t), writes
		dying := o
		dying.Platform.Table = dyingTable{o.Platform.Table, &left}
		must(Run(t.Context(), dying))
		killed = left < 0
		again := must(Run(t.Context(), o))
		for i, count := range counts(again) {
			equal(t, fmt.Sprintf("things of kind %d, after %d writes", i, writes), count.Imported+count.Present, counts(want)[i].Imported)
		}
		equal(t, "context", shown(t, o, garden), shown(t, clean, garden))
	}
}

func TestATranscriptThatSpinyWentOnWithIsNotReplaced(t *testing.T) {
	first := setUp(t)
	must(Run(t.Context(), first))
	ref := must(session.NewStore(first.Platform, first.Now).State(t.Context(), garden)).Transcript
	load := func() *transcript.Part { return must(transcript.Load(t.Context(), first.Platform.Blobs, garden, ref)) }
	check(load().Append(t.Context(), 99, []transcript.Event{{Role: transcript.User, Content: "said since", Source: "telegram/default/1"}}))

	forgetful := first
	forgetful.Platform.Table = testkit.Platform(t).Table
	left := must(Run(t.Context(), forgetful)).Left
	equal(t, "refused", slices.Contains(left, Omission{"session " + string(garden), string(inUse)}), true)
	equal(t, "kept", load().Has(99), true)
}

func TestOnlyTheCopiesOfKilledImportsAreRemoved(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	killed, running := must(newScratch()), must(newScratch())
	defer running.Close()
	for _, dir := range []*os.File{killed, running} {
		check(os.WriteFile(filepath.Join(dir.Name(), copyName), nil, 0o600))
	}
	check(killed.Close())
	must(Run(t.Context(), setUp(t)))
	equal(t, "still there", []bool{exists(killed.Name()), exists(running.Name())}, []bool{false, true})
}
