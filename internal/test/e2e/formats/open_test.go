package formats

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/announce"
	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// onEveryGeneration gives a test an installation with a copy of each fixture's state.
func onEveryGeneration(t *testing.T, test func(*testing.T, *harness.Spiny, fixture.Generation)) {
	t.Parallel()
	for _, g := range fixture.All(t) {
		t.Run(g.Name(), func(t *testing.T) {
			t.Parallel()
			test(t, installCopy(t, g), g)
		})
	}
}

func installCopy(t *testing.T, g fixture.Generation) *harness.Spiny {
	t.Helper()
	s := install(t)
	testkit.Must(t, os.RemoveAll(s.StateDir))
	testkit.Must(t, os.CopyFS(s.StateDir, os.DirFS(g.State())))
	return s
}

func TestTheBinaryOpensWhatLasts(t *testing.T) {
	onEveryGeneration(t, func(t *testing.T, s *harness.Spiny, _ fixture.Generation) {
		harness.Contains(t, "runs", s.Run("subagents", "list", "--all", "--json"), "count the spoons", "count the forks")
		harness.Contains(t, "profiles", s.Run("auth", "list", "--agent", "work"), "openai:default")
		harness.Lacks(t, "profiles", s.Run("auth", "list", "--agent", "work", "--json"), "problem")
		wantWhatLasts(t, s)
	})
}

func TestTheBinaryRestoresTheBackup(t *testing.T) {
	onEveryGeneration(t, func(t *testing.T, s *harness.Spiny, g fixture.Generation) {
		testkit.Must(t, os.RemoveAll(s.StateDir+"/spiny"))
		testkit.Must(t, os.RemoveAll(s.StateDir+"/workspace"))
		s.Run("restore", g.Backup())
		wantWhatLasts(t, s)
	})
}

// wantWhatLasts takes out all that can expire, so as to see the same on any date. A job or a heartbeat
// that has become due may write to the owner meanwhile.
func wantWhatLasts(t *testing.T, s *harness.Spiny) {
	t.Helper()
	execute(t, s.StateDir, "DELETE FROM items WHERE expires IS NOT NULL")
	harness.Contains(t, "sessions", s.Run("sessions", "--json"), string(harness.DM(owner)), string(harness.DM(paired)), "agent:work:main")
	harness.Contains(t, "jobs", s.Run("cron", "list", "--json"), "the kettle boils")
	s.Start()
	harness.Contains(t, "the owner's history", historyOf(s, owner), "Summary: a cat called Miso.", "from the shell", "re: how is work", "re: count the spoons")
	harness.Contains(t, "a paired sender's history", historyOf(s, paired), "re: my dog is Rex")
	s.Bot.Ask(owner, "/think")
	s.Use("where is the key", call("memory_search", `{"query":"geranium"}`))
	s.Bot.Ask(owner, "where is the key")
	harness.Contains(t, "a setting and a search", strings.Join(s.Bot.Texts(owner), "\n"), "Thinking: low", "memory/house.md")
	s.Stop()
}

// historyOf returns what reaches the model when a person next writes.
func historyOf(s *harness.Spiny, user int64) string {
	said := fmt.Sprint("hello from ", user)
	s.Bot.Ask(user, said)
	return fmt.Sprint(s.Model.Requests()[slices.Index(s.Asked(), said)].Messages)
}

// TestUnfinishedWorkIsFinished runs the stages on a clock that stands minutes after the fixture was written.
func TestUnfinishedWorkIsFinished(t *testing.T) {
	onEveryGeneration(t, func(t *testing.T, s *harness.Spiny, g fixture.Generation) {
		env := rewind(t, s, writtenAt(t, g).Add(throttle*time.Second+time.Minute))
		s.AnswerWith("read it", func(r modelmock.Request) modelmock.Response {
			return modelmock.Text(fmt.Sprint("read to the end: ", strings.Contains(r.LastResult().Text, "the last line")))
		})
		sessions := session.NewStore(env.Platform, env.Now)
		asides, err := sessions.Asides(t.Context())
		testkit.Must(t, err)
		for _, aside := range asides {
			testkit.Must(t, sessions.Retry(t.Context(), aside))
		}
		harness.Equal(t, "runs of the job", strings.Count(s.Run("cron", "runs", "tea"), " ok "), 2)
		harness.Contains(t, "pairing", s.Run("pairing", "list"), fmt.Sprint(paired))
		work(t, s, env)

		want := map[int64][]string{
			unlucky:   {"re: poison"},
			throttled: {"re: slow down"},
			cutOff:    {"read to the end: true", "re: and then this"},
			delegator: {"re: re: count the forks"},
			queued:    {"re: anyone there"},
		}
		for user, texts := range want {
			s.Bot.WaitText(texts[len(texts)-1])
			harness.Equal(t, fmt.Sprint("messages to ", user), s.Bot.Texts(user), texts)
		}
		harness.Equal(t, "requests for a reply that was stored", timesAsked(s, "slow down"), 0)
	})
}

// writtenAt is the time of a generation's newest trace record.
func writtenAt(t *testing.T, g fixture.Generation) (newest time.Time) {
	t.Helper()
	for _, r := range fixture.Records(t, g.State()) {
		if r.Kind == "trace" {
			var record struct{ At time.Time }
			testkit.Must(t, json.Unmarshal(r.Data, &record))
			if record.At.After(newest) {
				newest = record.At
			}
		}
	}
	return newest
}

// rewind returns an environment whose clock starts at a past time. The store goes by the real one,
// so the times at which it drops items and fires timers move forward instead. No value is changed.
func rewind(t *testing.T, s *harness.Spiny, to time.Time) stage.Env {
	t.Helper()
	since := time.Since(to)
	execute(t, s.StateDir, "UPDATE items SET expires = expires + ?", int64(since.Seconds()))
	execute(t, s.StateDir, "UPDATE timers SET due = due + ?", since.Milliseconds())
	testkit.Must(t, s.Store().Own("a test"))
	p := s.Store().Platform()
	p.Table, p.Timers = laterTable{p.Table, since}, laterTimers{p.Timers, since}
	env := stage.NewEnv(p, config.Fixed(s.Config()), slog.New(slog.NewTextHandler(t.Output(), nil)))
	env.Now = func() time.Time { return time.Now().Add(-since) }
	return env
}

type laterTable struct {
	platform.Table
	by time.Duration
}

func (l laterTable) Write(ctx context.Context, writes ...platform.Write) error {
	writes = slices.Clone(writes)
	for i, w := range writes {
		if !w.Expires.IsZero() {
			writes[i] = w.Until(w.Expires.Add(l.by))
		}
	}
	return l.Table.Write(ctx, writes...)
}

type laterTimers struct {
	platform.Timers
	by time.Duration
}

func (l laterTimers) Set(ctx context.Context, timer platform.Timer) error {
	timer.At = timer.At.Add(l.by)
	return l.Timers.Set(ctx, timer)
}

// work runs the stages until the test ends.
func work(t *testing.T, s *harness.Spiny, env stage.Env) {
	turns, store := runner.New(env), s.Store()
	var stages sync.WaitGroup
	for queue, handle := range map[platform.Queue]platform.Handler{
		env.Platform.Inbound: router.New(env).Handle, env.Platform.Turns: turns.Handle, env.Platform.Background: turns.Handle,
	} {
		stages.Go(func() { platform.Consumer{Queue: queue, Handle: handle, Log: env.Log}.Run(t.Context(), 8, 0) })
	}
	stages.Go(func() { store.Drive(t.Context(), announce.New(env).Step, env.Log) })
	t.Cleanup(func() {
		stages.Wait()
		turns.Close()
	})
}
