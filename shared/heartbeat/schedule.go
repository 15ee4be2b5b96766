// Package heartbeat keeps when each agent next looks at HEARTBEAT.md, what waits for that look,
// and how the last one went.
package heartbeat

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/internal/agenda"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/routing"
	"github.com/spiny-gateway/spiny/shared/session"
)

const appointmentPartition = "heartbeats"

// Store reaches the heartbeats of one installation.
type Store struct {
	platform platform.Platform
	sessions *session.Store
	clock    agenda.Clock
	now      func() time.Time
}

// NewStore returns a store that schedules by the given clock.
func NewStore(p platform.Platform, now func() time.Time) *Store {
	return &Store{platform: p, sessions: session.NewStore(p, now), clock: agenda.NewClock(p, now), now: now}
}

// appointment is an agent's next beat.
type appointment struct {
	Due time.Time `json:"due"`
	// Plan stands for the settings that Due was worked out from.
	Plan string `json:"plan"`
}

func appointmentKey(agent ids.Agent) platform.Key {
	return platform.Key{Partition: appointmentPartition, Sort: string(agent)}
}

// appoint returns the first time from a given one at which an agent may beat.
func appoint(h *config.Heartbeat, from time.Time) appointment {
	return appointment{Due: firstActive(h.Hours, from), Plan: planOf(h)}
}

func (a appointment) write(agent ids.Agent) platform.Write {
	return platform.Put(appointmentKey(agent), codec.Marshal(a))
}

func (a appointment) entry(agent ids.Agent) agenda.Entry {
	return agenda.Entry{
		Bell: session.Bell{Session: ownSession(agent), Beat: true},
		Due:  a.Due, Timer: fmt.Sprintf("heartbeat/%s/%d", agent, a.Due.Unix()),
	}
}

func planOf(h *config.Heartbeat) string {
	return fmt.Sprintf("%s %d-%d %s", h.Every, h.Hours.Start, h.Hours.End, h.Hours.Zone)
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

func (s *Store) appointments(ctx context.Context) ([]codec.Stored[appointment], error) {
	stored, err := codec.Query[appointment](ctx, s.platform, platform.Range{Partition: appointmentPartition})
	if err != nil {
		return nil, fmt.Errorf("read the heartbeats: %w", err)
	}
	return stored, nil
}

// Reconcile leaves one timer for each agent that beats, and none for any other. An unchanged
// schedule keeps its time, so restarts neither add nor delay a beat.
func (s *Store) Reconcile(ctx context.Context, cfg *config.Config) error {
	appointments, err := s.appointments(ctx)
	if err != nil {
		return err
	}
	var (
		errs    []error
		entries []agenda.Entry
		kept    = map[ids.Agent]bool{}
	)
	for _, stored := range appointments {
		id := ids.Agent(stored.Key.Sort)
		if agent, _ := cfg.Agent(id); agent.Heartbeat != nil && planOf(agent.Heartbeat) == stored.Value.Plan {
			kept[id], entries = true, append(entries, stored.Value.entry(id))
			continue
		}
		errs = append(errs, s.platform.Table.Write(ctx, platform.Delete(stored.Key)))
		s.clock.Cancel(ctx, stored.Value.entry(id))
	}
	for _, agent := range cfg.Agents {
		if h := agent.Heartbeat; h != nil && !kept[agent.ID] {
			first := appoint(h, s.now().Add(h.Every))
			errs, entries = append(errs, s.platform.Table.Write(ctx, first.write(agent.ID))), append(entries, first.entry(agent.ID))
		}
	}
	if err := errors.Join(append(errs, s.clock.Restore(ctx, entries))...); err != nil {
		return fmt.Errorf("schedule the heartbeats: %w", err)
	}
	return nil
}

// Sweep sends a tick to each agent that beats, which makes up for a timer or a tick that was lost.
// It reads no config and sets no timer itself.
func (s *Store) Sweep(ctx context.Context) error {
	appointments, err := s.appointments(ctx)
	entries := make([]agenda.Entry, len(appointments))
	for i, stored := range appointments {
		entries[i] = stored.Value.entry(ids.Agent(stored.Key.Sort))
	}
	return errors.Join(err, s.clock.Sweep(ctx, entries))
}
