package subagent_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

var errCutOff = errors.New("cut off")

// countedQueue counts what is sent, or refuses it.
type countedQueue struct {
	platform.Queue
	sent int
	err  error
}

func (q *countedQueue) Send(context.Context, platform.Group, []byte) error {
	if q.err == nil {
		q.sent++
	}
	return q.err
}

// interceptedWorkflow calls beforeStart ahead of each start.
type interceptedWorkflow struct {
	platform.Workflow
	beforeStart func() error
}

func (w interceptedWorkflow) Start(ctx context.Context, run ids.Run, timeout time.Duration) error {
	if err := w.beforeStart(); err != nil {
		return err
	}
	return w.Workflow.Start(ctx, run, timeout)
}

func spawnThrowaway(ctx context.Context, p platform.Platform) (subagent.Run, error) {
	cfg := &config.Config{Agents: []config.Agent{{
		ID: "main", ToolPolicy: config.ToolPolicy{MaxSpawnDepth: 1}, Subagents: config.Subagents{MaxChildren: 1, MaxConcurrent: 1},
	}}}
	return subagent.NewStore(p, time.Now).Spawn(ctx, cfg, subagent.Request{Key: "call", Parent: "agent:main:main", Task: "count", Delete: true})
}

func wantExecution(t *testing.T, p platform.Platform, id ids.Run) {
	t.Helper()
	if running, err := p.Workflow.Running(t.Context(), id); !running {
		t.Fatalf("the run holds a slot and has no execution (error: %v)", err)
	}
}

func TestParentIsRungThoughTheRunWasDeletedBeforeTheRing(t *testing.T) {
	p, chats := testkit.Platform(t), &countedQueue{err: errCutOff}
	p.Turns = chats
	runs := subagent.NewStore(p, time.Now)
	run, err := spawnThrowaway(t.Context(), p)
	testkit.Must(t, err)
	// The child takes its task, so that its session is idle.
	mail, err := p.Table.Query(t.Context(), platform.Range{Partition: "mail/" + string(run.Child)})
	testkit.Must(t, err)
	testkit.Must(t, p.Table.Write(t.Context(), platform.Delete(mail[0].Key)))
	if err := runs.Announce(t.Context(), run.ID, subagent.OK, ""); !errors.Is(err, errCutOff) {
		t.Fatalf("got error %v, want the failed ring", err)
	}
	testkit.Must(t, runs.Tidy(t.Context(), run.ID))
	if left, err := runs.List(t.Context(), ""); err != nil || len(left) > 0 {
		t.Fatalf("got the runs %v (error: %v), want none", left, err)
	}

	chats.err = nil
	testkit.Must(t, runs.Announce(t.Context(), run.ID, subagent.OK, ""))
	if chats.sent == 0 {
		t.Fatal("the parent was never rung")
	}
}

func TestInterruptedSpawnStillStartsItsExecution(t *testing.T) {
	p := testkit.Platform(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	p.Workflow = interceptedWorkflow{p.Workflow, func() error { interrupt(); return nil }}
	run, _ := spawnThrowaway(ctx, p)
	wantExecution(t, p, run.ID)
}

func TestSweepRightAfterACrashStartsAMissingExecution(t *testing.T) {
	p := testkit.Platform(t)
	crashing := p
	crashing.Workflow = interceptedWorkflow{p.Workflow, func() error { return errCutOff }}
	run, _ := spawnThrowaway(t.Context(), crashing)
	testkit.Must(t, subagent.NewStore(p, time.Now).Sweep(t.Context()))
	wantExecution(t, p, run.ID)
}
