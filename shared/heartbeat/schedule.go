// Package heartbeat keeps when each agent next looks at HEARTBEAT.md, what waits for that look,
// and how the last one went.
package heartbeat

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/routing"
	"github.com/spiny-gateway/spiny/shared/session"
)

const slotPartition = "heartbeats"

// Store reaches the heartbeats of one installation.
type Store struct {
	platform platform.Platform
	sessions *session.Store
	now      func() time.Time
}

// NewStore returns a store that schedules by the given clock.
func NewStore(p platform.Platform, now func() time.Time) *Store {
	return &Store{platform: p, sessions: session.NewStore(p, now), now: now}
}

// slot is an agent's next beat. A timer for any other time is ignored.
type slot struct {
	Due time.Time `json:"due"`
	// Plan stands for the settings that Due was worked out from.
	Plan string `json:"plan"`
}

func slotKey(agent ids.Agent) platform.Key {
	return platform.Key{Partition: slotPartition, Sort: string(agent)}
}

func planOf(h *config.Heartbeat) string {
	return fmt.Sprintf("%s %d-%d %s", h.Every, h.Hours.Start, h.Hours.End, h.Hours.Zone)
}

func timerName(agent ids.Agent, due time.Time) string {
	return fmt.Sprintf("heartbeat/%s/%d", agent, due.Unix())
}

// ownSession takes the timers and the isolated beats, in the background lane.
func ownSession(agent ids.Agent) ids.Session { return ids.NewSession(agent, "cron", "heartbeat") }

// Session returns the session in which an agent beats, which is the main one if it does not.
func Session(cfg *config.Config, agent config.Agent) ids.Session {
	switch h := agent.Heartbeat; {
	case h != nil && h.Isolated:
		return ownSession(agent.ID)
	case h != nil && h.Session != "":
		return h.Session
	default:
		return routing.MainSession(cfg, agent.ID)
	}
}

// firstActive goes minute by minute, which is right whatever the zone's clocks do.
func firstActive(hours config.ActiveHours, from time.Time) time.Time {
	at := from.Truncate(time.Second)
	for !hours.Contain(at) {
		at = at.Truncate(time.Minute).Add(time.Minute)
	}
	return at.UTC()
}

func (s *Store) arm(ctx context.Context, agent ids.Agent, due time.Time) error {
	return s.sessions.RingAt(ctx, timerName(agent, due), session.Bell{Session: ownSession(agent), Beat: true}, due)
}

// plan sets the timer before it returns the slot's write, so that no stored slot lacks one.
func (s *Store) plan(ctx context.Context, agent config.Agent, from time.Time) (platform.Write, error) {
	next := slot{Due: firstActive(agent.Heartbeat.Hours, from), Plan: planOf(agent.Heartbeat)}
	return platform.Put(slotKey(agent.ID), codec.Marshal(next)), s.arm(ctx, agent.ID, next.Due)
}

// Reconcile leaves one timer for each agent that beats, and none for any other. An unchanged
// schedule keeps its time, so restarts neither add nor delay a beat.
func (s *Store) Reconcile(ctx context.Context, cfg *config.Config) error {
	slots, err := codec.Query[slot](ctx, s.platform, platform.Range{Partition: slotPartition})
	if err != nil {
		return fmt.Errorf("read the heartbeats: %w", err)
	}
	var errs []error
	kept := map[ids.Agent]bool{}
	for _, stored := range slots {
		id, due := ids.Agent(stored.Key.Sort), stored.Value.Due
		if agent, _ := cfg.Agent(id); agent.Heartbeat != nil && planOf(agent.Heartbeat) == stored.Value.Plan {
			kept[id], errs = true, append(errs, s.arm(ctx, id, due))
			continue
		}
		errs = append(errs, s.platform.Table.Write(ctx, platform.Delete(stored.Key)), s.platform.Timers.Cancel(ctx, timerName(id, due)))
	}
	for _, agent := range cfg.Agents {
		if agent.Heartbeat == nil || kept[agent.ID] {
			continue
		}
		write, err := s.plan(ctx, agent, s.now().Add(agent.Heartbeat.Every))
		if err == nil {
			err = s.platform.Table.Write(ctx, write)
		}
		errs = append(errs, err)
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("schedule the heartbeats: %w", err)
	}
	return nil
}
