// Package announce is the stage that takes each sub-agent run through its steps, and tells its
// parent how it ended. Its hourly sweep mends runs, sandboxes, and the timers of cron jobs and heartbeats.
// It calls no model and reads no config: a run's record holds its limits.
package announce

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/heartbeat"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// Announcer does the steps of the platform's workflow.
type Announcer struct {
	sessions *session.Store
	runs     *subagent.Store
	jobs     *cron.Store
	beats    *heartbeat.Store
	// boxes is nil where sandboxes end with the process that made them.
	boxes sweeper
	log   *slog.Logger
}

type sweeper interface{ Sweep(context.Context) error }

// New returns the stage.
func New(env stage.Env) *Announcer {
	boxes, _ := env.Platform.Sandboxes.(sweeper)
	return &Announcer{
		sessions: session.NewStore(env.Platform, env.Now),
		runs:     subagent.NewStore(env.Platform, env.Now), jobs: cron.NewStore(env.Platform, env.Now),
		beats: heartbeat.NewStore(env.Platform, env.Now), boxes: boxes, log: env.Log,
	}
}

// Step is the [platform.Steps] of the workflow.
func (a *Announcer) Step(ctx context.Context, call platform.StepCall) (result platform.StepResult, err error) {
	err = a.sessions.Mending(ctx, "", a.log, func() (err error) {
		result, err = a.step(ctx, call)
		return err
	})
	return result, err
}

func (a *Announcer) step(ctx context.Context, call platform.StepCall) (platform.StepResult, error) {
	var err error
	switch call.Step {
	case platform.StepDepth:
		return a.checkDepth(ctx, call)
	case platform.StepAdmit:
		err = a.runs.Admit(ctx, call.Run, call.Token)
	case platform.StepRun:
		err = a.runs.Begin(ctx, call.Run, call.Token)
	case platform.StepAnnounce:
		err = a.announce(ctx, call)
	case platform.StepSweep:
		err = errors.Join(a.sweepSandboxes(ctx), a.jobs.Sweep(ctx), a.beats.Sweep(ctx), a.runs.Sweep(ctx))
	case platform.StepSandboxes:
		err = a.sweepSandboxes(ctx)
	default:
		err = fmt.Errorf("%w: there is no step %q", platform.ErrInvalid, call.Step)
	}
	return platform.StepResult{}, err
}

func (a *Announcer) sweepSandboxes(ctx context.Context) error {
	if a.boxes == nil {
		return nil
	}
	return a.boxes.Sweep(ctx)
}

func (a *Announcer) checkDepth(ctx context.Context, call platform.StepCall) (platform.StepResult, error) {
	run, err := a.runs.Get(ctx, call.Run)
	if errors.Is(err, platform.ErrNotFound) {
		err = nil
	}
	return platform.StepResult{Proceed: run.Active() && run.Depth <= run.MaxDepth}, err
}

func (a *Announcer) announce(ctx context.Context, call platform.StepCall) error {
	// These count only for a run that has not ended by itself.
	status, reason := subagent.Error, "Its execution broke down."
	switch call.Ending {
	case platform.TimedOut:
		status, reason = subagent.Timeout, "It ran past runTimeoutSeconds."
	case platform.Aborted:
		status, reason = subagent.Stopped, "Its execution was aborted."
	case platform.Refused:
		reason = "It is deeper than subagents.maxSpawnDepth allows."
	case platform.Finished, platform.Broken:
	}
	if err := a.runs.Announce(ctx, call.Run, status, reason); err != nil {
		return err
	}
	if err := a.runs.Tidy(ctx, call.Run); err != nil {
		a.log.Warn("a sub-agent's session is left for the next sweep", "run", call.Run, "err", err)
	}
	return nil
}
