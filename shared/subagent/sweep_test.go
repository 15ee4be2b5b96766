package subagent

import (
	"context"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// lostWorkflow loses every execution that it is asked to start.
type lostWorkflow struct{ platform.Workflow }

func (lostWorkflow) Start(context.Context, ids.Run, time.Duration) error { return nil }
func (lostWorkflow) Running(context.Context, ids.Run) (bool, error)      { return false, nil }

func TestSweepAnnouncesALostRunOnceAndFreesEverySlot(t *testing.T) {
	ctx, now, p := t.Context(), time.Now(), testkit.Platform(t)
	p.Workflow = lostWorkflow{}
	s := NewStore(p, func() time.Time { return now })
	cfg := &config.Config{Agents: []config.Agent{{
		ID: "main", ToolPolicy: config.ToolPolicy{MaxSpawnDepth: 1}, Subagents: config.Subagents{MaxChildren: 5, MaxConcurrent: 2},
	}}}
	req := Request{Key: "call", Parent: "agent:main:main", Task: "job"}
	for range 2 {
		_, err := s.Spawn(ctx, cfg, req)
		testkit.Must(t, err)
	}
	testkit.Must(t, s.changeSlots(ctx, func(l *slots) { l.join(Run{ID: "leaked", Pool: Pool{Size: 2}}) }))

	now = now.Add(time.Hour)
	for range 2 {
		testkit.Must(t, s.Sweep(ctx))
	}
	runs, err := s.Children(ctx, req.Parent)
	if err != nil || len(runs) != 1 || runs[0].State != Announced || runs[0].Status != Error {
		t.Errorf("runs = %+v, %v; want one, announced as an error", runs, err)
	}
	if mail, err := s.sessions.Waiting(ctx, req.Parent, 0); err != nil || len(mail) != 1 {
		t.Errorf("the parent has %d messages, %v; want 1", len(mail), err)
	}
	if working, err := s.Working(ctx); err != nil || len(working) != 0 {
		t.Errorf("slots are held by %v, %v; want none", working, err)
	}
}
