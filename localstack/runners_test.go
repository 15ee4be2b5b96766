//go:build emulator

package localstack

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// An emulator never runs two runners for one session and cannot freeze one. These tests therefore
// run the runner's code themselves, on the stack's table and bucket, with bells that SQS never sees.

// bell is a turn queue that only remembers what it was last sent.
type bell struct {
	platform.Queue
	body []byte
}

func (b *bell) Send(_ context.Context, _ platform.Group, body []byte) error {
	b.body = body
	return nil
}

func (v view) env(now func() time.Time) stage.Env {
	log := slog.New(slog.NewTextHandler(v.t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	env := stage.NewEnv(v.Platform, deploy.Source(v.Platform, deploy.Everything, log), log)
	env.Now = now
	return env
}

// leave puts the owner's messages in the mailbox, and returns the bell that was not rung for them.
func (v view) leave(texts ...string) platform.Delivery {
	v.t.Helper()
	inbound, turns := &bell{}, &bell{}
	env := v.env(time.Now)
	env.Platform.Inbound, env.Platform.Turns = inbound, turns
	address := serve(v.t, ingress.New(env)) + v.Bot.Path()
	for _, text := range texts {
		status, err := v.Bot.Post(address, v.Bot.Secret, v.anew(text))
		testkit.Must(v.t, err)
		harness.Equal(v.t, "status", status, http.StatusOK)
		testkit.Must(v.t, router.New(env).Handle(v.t.Context(), platform.Delivery{Body: inbound.body}))
	}
	return platform.Delivery{Body: turns.body, Receives: 1}
}

func gaveWay(err error) bool {
	_, later := errors.AsType[*platform.LaterError](err)
	return later
}

// meeting holds each runner's first write until all have come to theirs, having read the same head.
type meeting struct {
	platform.Table
	all    *sync.WaitGroup
	arrive func()
}

func (m meeting) Write(ctx context.Context, writes ...platform.Write) error {
	m.arrive()
	m.all.Wait()
	return m.Table.Write(ctx, writes...)
}

var racer = declare(agent{id: "racer"})

func TestRacingRunnersAnswerEachMessageOnce(t *testing.T) {
	t.Parallel()
	s := use(t, racer)
	rung := s.leave("lap 1", "lap 2", "lap 3")
	results := make([]error, 2)
	var all, running sync.WaitGroup
	all.Add(len(results))
	for i := range results {
		env, arrive := s.env(time.Now), sync.OnceFunc(all.Done)
		env.Platform.Table = meeting{env.Platform.Table, &all, arrive}
		running.Go(func() {
			defer arrive()
			results[i] = runner.New(env).Handle(t.Context(), rung)
		})
	}
	running.Wait()

	if !slices.Contains(results, nil) || !slices.ContainsFunc(results, gaveWay) {
		t.Errorf("the runners returned %v; want one to finish and one to give way", results)
	}
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: lap 1", "re: lap 2", "re: lap 3")
	harness.Are(t, "transcript", s.Dialogue(racer.dm(owner)), "lap 1", "re: lap 1", "lap 2", "re: lap 2", "lap 3", "re: lap 3")
}

var sleeper = declare(agent{id: "sleeper"})

func TestStaleRunnerChangesNothingWhenItWakes(t *testing.T) {
	t.Parallel()
	s := use(t, sleeper)
	rung := s.leave("doze")
	wake, woke := make(chan struct{}), make(chan error, 1)
	s.Answer("doze", modelmock.Response{Hold: wake, Deltas: []string{"too late"}})
	// On a clock that stands still, a runner neither renews its lease nor sees it end.
	then := time.Now()
	frozen := runner.New(s.env(func() time.Time { return then }))
	go func() { woke <- frozen.Handle(t.Context(), rung) }()
	s.Wait("the model to be asked", func() bool { return slices.Contains(s.Asked(), "doze") })
	if err := runner.New(s.env(func() time.Time { return then.Add(session.LeaseTerm / 2) })).Handle(t.Context(), rung); !gaveWay(err) {
		t.Fatalf("a runner that came while the lease held returned %v", err)
	}

	s.Answer("doze", modelmock.Text("in time"))
	var later testkit.Clock
	later.Advance(session.LeaseTerm + time.Second)
	testkit.Must(t, runner.New(s.env(later.Now)).Handle(t.Context(), rung))
	before := s.Session(sleeper.dm(owner))
	close(wake)
	if err := <-woke; !gaveWay(err) {
		t.Errorf("the stale runner returned %v", err)
	}

	harness.Equal(t, "session", s.Session(sleeper.dm(owner)), before)
	s.Bot.Ask(owner, "awake")
	harness.Are(t, "replies", s.Bot.Texts(owner), "in time", "re: awake")
	harness.Are(t, "transcript", s.Dialogue(sleeper.dm(owner)), "doze", "in time", "awake", "re: awake")
}
