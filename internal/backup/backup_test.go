package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/session"
)

func install(t *testing.T) (Installation, *strings.Builder) {
	t.Helper()
	dir, said := t.TempDir(), new(strings.Builder)
	cfg := &config.Config{StateDir: dir, Agents: []config.Agent{{ID: "main", Workspace: filepath.Join(dir, "workspace")}}}
	return Installation{testkit.Platform(t), cfg, func(format string, args ...any) { fmt.Fprintf(said, format+"\n", args...) }}, said
}

func save(t *testing.T, from Installation, withSecrets bool) *bytes.Reader {
	t.Helper()
	path := filepath.Join(t.TempDir(), "backup.tar.gz")
	_, err := Create(t.Context(), from, path, withSecrets)
	testkit.Must(t, err)
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return bytes.NewReader(data)
}

func TestWhatIsSavedAndWhatStays(t *testing.T) {
	ctx := t.Context()
	from, said := install(t)
	p := from.Platform
	kept := platform.Put(platform.Key{Partition: "seen/x", Sort: "seen"}, []byte{0xff}).Until(time.Unix(time.Now().Unix()+3600, 0))
	testkit.Must(t, p.Table.Write(ctx, kept, platform.Put(platform.Key{Partition: "socket/1", Sort: "state"}, nil)))
	testkit.Must(t, p.Table.Write(ctx, platform.Put(platform.Key{Partition: "discord-sessions", Sort: "default"}, nil)))
	for _, key := range []string{"spill/a", "config/current.json", "sync/a", "agents/main/memory-index/00", "sandboxes/a/b"} {
		_, err := p.Blobs.Put(ctx, key, []byte(key), platform.BlobCondition{})
		testkit.Must(t, err)
	}
	for _, key := range []string{"SOUL.md", ".env"} {
		_, err := p.Workspace("main", from.Config.Agents[0].Workspace).Put(ctx, key, nil, platform.BlobCondition{})
		testkit.Must(t, err)
	}
	for _, name := range []string{"channels/gateway/token", "agents/config/a.0"} {
		testkit.Must(t, p.Secrets.Put(ctx, name, secret.New("hidden")))
	}
	testkit.Must(t, p.Inbound.Send(ctx, "chat", []byte("waiting")))

	for credentials, withSecrets := range []bool{false, true} {
		to, _ := install(t)
		result, err := Restore(ctx, to, save(t, from, withSecrets), Options{})
		testkit.Must(t, err)
		stored, err := to.Platform.Secrets.Read(ctx, "")
		testkit.Must(t, err)
		if want := (Tally{1, 1, 1, credentials}); result.Tally != want || len(stored) != credentials {
			t.Errorf("restored %+v and stored %d secrets, want %+v", result.Tally, len(stored), want)
		}
		if got, err := to.Platform.Table.Get(ctx, kept.Key); err != nil || !got.Expires.Equal(kept.Expires) || !bytes.Equal(got.Value, kept.Value) {
			t.Errorf("got %+v, %v, want %+v", got, err, kept.Item)
		}
	}
	for _, warning := range []string{"inbound queue holds 1", "left out workspaces/main/.env"} {
		if !strings.Contains(said.String(), warning) {
			t.Errorf("%q is missing from:\n%s", warning, said)
		}
	}
}

type brokenTable struct{ platform.Table }

func (brokenTable) Write(context.Context, ...platform.Write) error { return errors.New("disk full") }

func TestRepeatedRestoreFreesLeasesAndRings(t *testing.T) {
	ctx := t.Context()
	from, _ := install(t)
	to, _ := install(t)
	from.Platform.Epoch, to.Platform.Epoch = "", "" // as on AWS, where only time ends a lease
	sessions := session.NewStore(from.Platform, time.Now)
	_, lease, err := sessions.Claim(ctx, "agent:main:open")
	testkit.Must(t, err)
	testkit.Must(t, lease.Begin(ctx, []session.Step{{Mail: &session.Mail{}}}))
	testkit.Must(t, lease.Update(ctx, func(s *session.State) { s.Turn.WaitsUntil = time.Now().Add(time.Hour) }))
	testkit.Must(t, sessions.Post(ctx, "agent:main:mail", session.Mail{}))
	testkit.Must(t, from.Platform.Table.Write(ctx, platform.Put(platform.Key{Partition: "outbox/agent:main:unsent", Sort: "1"}, nil)))
	_, err = from.Platform.Blobs.Put(ctx, "spill/a", []byte("a"), platform.BlobCondition{})
	testkit.Must(t, err)
	archive := save(t, from, false)

	broken := to
	broken.Platform.Table = brokenTable{to.Platform.Table}
	if _, err := Restore(ctx, broken, archive, Options{}); err == nil || !strings.Contains(err.Error(), "run it again") {
		t.Fatalf("the interrupted restore gave %v", err)
	}
	_, err = Restore(ctx, to, archive, Options{})
	testkit.Must(t, err)
	if bells, err := to.Platform.Turns.Backlog(ctx); err != nil || bells != 3 {
		t.Errorf("got %d bells, %v, want 3", bells, err)
	}
	_, lease, err = session.NewStore(to.Platform, time.Now).Claim(ctx, "agent:main:open")
	testkit.Must(t, err)
	if got := lease.State().Turn; got != (session.Turn{Steps: 1, Attempts: 1}) {
		t.Errorf("the turn is %+v, want it open and without a timer", got)
	}
}

type notedTimers struct {
	platform.Timers
	set []time.Time
}

func (n *notedTimers) Set(ctx context.Context, timer platform.Timer) error {
	n.set = append(n.set, timer.At)
	return n.Timers.Set(ctx, timer)
}

func TestRestoreSetsTheTimersOfJobs(t *testing.T) {
	from, _ := install(t)
	to, _ := install(t)
	job, err := cron.NewStore(from.Platform, time.Now).Add(t.Context(), cron.Job{
		ID: "daily", Agent: "main", Name: "daily", Enabled: true,
		Schedule: cron.Schedule{Kind: cron.Every, EveryMs: 86_400_000}, Payload: cron.Payload{Kind: cron.AgentTurn, Message: "report"},
	})
	testkit.Must(t, err)
	timers := &notedTimers{Timers: to.Platform.Timers}
	to.Platform.Timers = timers
	_, err = Restore(t.Context(), to, save(t, from, false), Options{})
	testkit.Must(t, err)
	if due := job.State.NextRunAtMs.Time(); len(timers.set) != 1 || !timers.set[0].Equal(due) {
		t.Errorf("timers were set for %v, want %v", timers.set, due)
	}
}

func TestBadArchivesWriteNothing(t *testing.T) {
	build := func(format int, name string, spoil func(*writer)) []byte {
		var out bytes.Buffer
		w, err := newWriter(&out, manifest{Version: format})
		testkit.Must(t, err)
		testkit.Must(t, errors.Join(w.add("blobs/first", []byte("sound")), w.add(name, []byte("x"))))
		if spoil != nil {
			spoil(w)
		}
		testkit.Must(t, w.close())
		return out.Bytes()
	}
	to, _ := install(t)
	refused := func(archive []byte, want string) {
		t.Helper()
		_, err := Restore(t.Context(), to, bytes.NewReader(archive), Options{Force: true})
		if _, written := to.Platform.Blobs.Get(t.Context(), "first"); err == nil || !strings.Contains(err.Error(), want) || written == nil {
			t.Fatalf("got %v and %v for the first blob, want %q and nothing written", err, written, want)
		}
	}
	refused(build(codec.Version+1, "blobs/a", nil), "upgrade")
	refused(build(codec.Version, "blobs/a", func(w *writer) { w.sum.add("blobs/lost", nil) }), "wrong checksum")
	for _, name := range []string{"../a", "/a", "blobs/../a", "workspaces/../a", "workspaces/main/../a", "secrets/../a", "blobs/config/current.json", "items/1.json"} {
		refused(build(codec.Version, name, nil), "cannot be restored")
	}
	refused(build(codec.Version, "workspaces/main/.git/config", nil), "may not be written")
	sound := build(codec.Version, "blobs/a", nil)
	for size := range sound {
		refused(sound[:size], "cut short")
	}
	_, err := Restore(t.Context(), to, bytes.NewReader(sound), Options{})
	testkit.Must(t, err)
}
