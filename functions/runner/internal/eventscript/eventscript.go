// Package eventscript runs the scripts that a workspace has for a session's events, and records their
// outcomes. No turn waits for a script or fails by one. The config and the log call them hooks.
package eventscript

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/eventhook"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/policy"
	"github.com/spiny-gateway/spiny/shared/sandbox"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	// budget bounds what one event, or one look at its outcomes, takes from a session.
	budget = 10 * time.Second
	// Nobody waits for a script: a timer fetches its outcome, ever less often.
	minRecheck = time.Second
	maxRecheck = time.Minute
	runLife    = 24 * time.Hour
	maxOutput  = 500
)

// Scripts is what a process remembers of event scripts. The zero value is ready.
type Scripts struct {
	// logged holds the problems of scripts that the log has had.
	logged sync.Map
}

// Session runs the event scripts of one session, under its lease.
type Session struct {
	scripts  *Scripts
	env      stage.Env
	sessions *session.Store
	lease    *session.Lease
}

// For returns the scripts of the session that the lease holds.
func (all *Scripts) For(env stage.Env, lease *session.Lease) Session {
	return Session{scripts: all, env: env, sessions: session.NewStore(env.Platform, env.Now), lease: lease}
}

// scriptRun is one script's run for one event. It is stored before the job is submitted.
type scriptRun struct {
	Job    platform.JobID     `json:"job"`
	Box    platform.SandboxID `json:"box,omitempty"`
	Script string             `json:"hook"`
	Event  eventhook.Event    `json:"event"`
	// Ended is set with the trace record of the outcome.
	Ended bool `json:"ended,omitempty"`
}

func (s Session) key(job platform.JobID) platform.Key {
	return platform.Key{Partition: "session-hooks/" + string(s.lease.Key()), Sort: string(job)}
}

func (s Session) put(run scriptRun) platform.Write {
	return platform.Put(s.key(run.Job), codec.Marshal(run)).Until(run.Event.At.Add(runLife))
}

// FireStop tells the scripts of a /stop whose commands the session has just killed.
func (s Session) FireStop(ctx context.Context) {
	cfg, err := s.env.Config(ctx)
	if err != nil || !cfg.EventHooks.Enabled {
		s.warn(err)
		return
	}
	controls, err := s.sessions.Controls(ctx, s.lease.Key())
	s.warn(err)
	if stop := controls.LastStop; stop.Number > s.lease.State().StopsObeyed {
		s.Fire(ctx, cfg, eventhook.Stop, stop.Message)
	}
}

// Fire starts the scripts of an event. Repeating it runs nothing twice. The events of a compaction
// are fired before the session leaves its part of the transcript, which tells one from the next.
func (s Session) Fire(ctx context.Context, cfg *config.Config, name eventhook.Name, cause message.Key) {
	key := s.lease.Key()
	agent, known := cfg.Agent(key.Agent())
	if _, child := subagent.RunOf(key); !cfg.EventHooks.Enabled || !known || child {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	scripts, problems, err := eventhook.Find(ctx, s.env.Platform, cfg, agent)
	s.warn(err)
	for _, p := range problems {
		if _, told := s.scripts.logged.LoadOrStore(fmt.Sprint(agent.ID, "/", p), true); !told {
			s.env.Log.Warn("a hook needs mending", "agent", agent.ID, "hook", p.Hook, "err", p.Err)
		}
	}
	var occasion string
	if name == eventhook.BeforeCompact || name == eventhook.AfterCompact {
		occasion = string(codec.Marshal(s.lease.State().Transcript))
	}
	event := eventhook.Event{Name: name, At: s.env.Now().UTC(), Agent: agent.ID, Session: key, Message: cause}
	for _, script := range scripts {
		if script.Hears(name) {
			job := sandbox.JobID(key, strings.Join([]string{"hook", script.Name, string(name), string(cause), occasion}, "\x00"))
			s.warn(s.start(ctx, cfg, agent, script, scriptRun{Job: job, Script: script.Name, Event: event}))
		}
	}
}

func (s Session) start(ctx context.Context, cfg *config.Config, agent config.Agent, script eventhook.Hook, run scriptRun) error {
	p, sandboxed := s.env.Platform, policy.Sandboxed(cfg, agent, s.lease.Key())
	earlier, revision, err := codec.Get[scriptRun](ctx, p.Table, s.key(run.Job))
	if err != nil || earlier.Ended {
		return err
	}
	boxes, spec, err := sandbox.Place(p, cfg, agent, s.lease.Key(), sandboxed)
	if revision != "" && earlier.Box != spec.ID {
		return nil // the config has changed, and another sandbox would run it again
	}
	if err := errors.Join(eventhook.Refusal(p, cfg, agent, sandboxed), err); err != nil {
		return s.end(ctx, cfg, run, "not run: "+err.Error(), nil)
	}
	run.Box = spec.ID
	if err := s.lease.Write(ctx, s.put(run)); err != nil {
		return err
	}
	if err := s.recheck(ctx, run); err != nil {
		return err
	}
	err = boxes.Submit(ctx, spec, script.Command(run.Job, run.Event))
	if errors.Is(err, platform.ErrUnavailable) || errors.Is(err, platform.ErrInvalid) {
		return s.end(ctx, cfg, run, "not run: "+err.Error(), nil)
	}
	return err
}

func (s Session) recheck(ctx context.Context, run scriptRun) error {
	now := s.env.Now()
	at := now.Add(min(max(now.Sub(run.Event.At)/2, minRecheck), maxRecheck))
	return s.sessions.RingAt(ctx, fmt.Sprintf("hook-%s-%d", run.Job, at.UnixMilli()), session.Bell{Session: s.lease.Key(), Hook: run.Job}, at)
}

// Collect records the outcome of a script's job, or arranges another look.
func (s Session) Collect(ctx context.Context, cfg *config.Config, job platform.JobID) {
	s.warn(s.collect(ctx, cfg, job))
}

func (s Session) collect(ctx context.Context, cfg *config.Config, id platform.JobID) error {
	ctx, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	run, revision, err := codec.Get[scriptRun](ctx, s.env.Platform.Table, s.key(id))
	if err != nil || revision == "" || run.Ended || s.env.Now().Sub(run.Event.At) > runLife {
		return err
	}
	job, err := sandbox.Driver(s.env.Platform, run.Box).Job(ctx, run.Box, run.Job, 0)
	switch {
	case errors.Is(err, platform.ErrNotFound):
		return s.end(ctx, cfg, run, "lost, so it may or may not have run", nil)
	case err != nil || !job.State.Ended():
		return errors.Join(err, s.recheck(ctx, run))
	case job.State == platform.JobExited && job.ExitCode == 0:
		return s.end(ctx, cfg, run, "exit code 0", nil)
	case job.State == platform.JobExited:
		return s.end(ctx, cfg, run, fmt.Sprintf("exit code %d", job.ExitCode), job.Output)
	default:
		return s.end(ctx, cfg, run, strings.TrimSpace(string(job.State)+" "+job.Problem), job.Output)
	}
}

// end records an outcome. A failed script's output goes only to the log.
func (s Session) end(ctx context.Context, cfg *config.Config, run scriptRun, outcome string, output []byte) error {
	run.Ended = true
	record := trace.Record{
		At: s.env.Now(), Message: run.Event.Message, Session: s.lease.Key(), Step: trace.Hook,
		Reason: cfg.Redactor.Redact(fmt.Sprintf("%s on %s: %s", run.Script, run.Event.Name, outcome)),
	}
	if err := s.lease.Write(ctx, s.put(run), record.Write()); err != nil {
		return err
	}
	record.Log(ctx, s.env.Log)
	if text := cfg.Redactor.Redact(string(output)); text != "" {
		s.env.Log.Warn("a hook failed", "hook", run.Script, "output", strings.ToValidUTF8(text[max(len(text)-maxOutput, 0):], ""))
	}
	return nil
}

func (s Session) warn(err error) {
	if err != nil {
		s.env.Log.Warn("cannot run or follow a hook", "session", s.lease.Key(), "err", err)
	}
}
