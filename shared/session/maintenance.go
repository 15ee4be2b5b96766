package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Action is what maintenance does to a session or a file.
type Action string

// The actions.
const (
	Forget  Action = "forget"
	Archive Action = "archive"
	Delete  Action = "delete"
)

// Chore is one thing that maintenance did, or would do.
type Chore struct {
	Agent  ids.Agent `json:"agentId"`
	Action Action    `json:"action"`
	// Target is a session's key or a blob's.
	Target string `json:"target"`
	// Limit is the key under session.maintenance that called for it.
	Limit string `json:"limit"`
	Bytes int64  `json:"bytes,omitempty"`
}

// cleanup is one pass over one agent. Without Enforce it changes only its own lists.
type cleanup struct {
	*Store
	config.Maintenance
	agent ids.Agent
	// heads holds the sessions that are left, the longest unused first.
	heads  []codec.Stored[head]
	files  []*file
	chores []Chore
}

// Maintain holds an agent's sessions to the limits, or without limits.Enforce only says how it
// would. It passes over sessions that have work in hand. After an error it returns what it had done.
func (s *Store) Maintain(ctx context.Context, agent ids.Agent, limits config.Maintenance) ([]Chore, error) {
	c := &cleanup{Store: s, Maintenance: limits, agent: agent}
	// Files are listed before heads, so that one which no head names is old, and never new.
	for _, step := range []func(context.Context) error{c.listFiles, c.listHeads, c.prune, c.archiveOld, c.rotate, c.fitBudget} {
		if err := step(ctx); err != nil {
			return c.chores, fmt.Errorf("maintain the sessions of %s: %w", agent, err)
		}
	}
	return c.chores, nil
}

// MaintainAndLog is [Store.Maintain] for a caller whom nobody watches.
func (s *Store) MaintainAndLog(ctx context.Context, agent ids.Agent, limits config.Maintenance, log *slog.Logger) {
	chores, err := s.Maintain(ctx, agent, limits)
	count := map[Action]int{}
	for _, chore := range chores {
		count[chore.Action]++
	}
	log = log.With("agent", agent, "forget", count[Forget], "archive", count[Archive], "delete", count[Delete])
	switch {
	case err != nil:
		log.Warn("session maintenance stopped early", "err", err)
	case len(chores) > 0 && limits.Enforce:
		log.Info("cleaned up sessions")
	case len(chores) > 0:
		log.Warn("sessions are over the limits of session.maintenance; see: spiny sessions cleanup --dry-run")
	}
}

// ClaimMaintenance grants one caller a day the maintenance of an agent, and says when to ask again.
func (s *Store) ClaimMaintenance(ctx context.Context, agent ids.Agent) (granted bool, next time.Time, err error) {
	key := platform.Key{Partition: "maintenance/" + string(agent), Sort: "next"}
	next, revision, err := codec.Get[time.Time](ctx, s.platform.Table, key)
	if err != nil || next.After(s.now()) {
		return false, next, err
	}
	next = s.now().Add(24 * time.Hour).Round(0)
	err = s.platform.Table.Write(ctx, platform.Put(key, codec.Marshal(next)).If(revision))
	if errors.Is(err, platform.ErrConflict) {
		return false, next, nil
	}
	return err == nil, next, err
}

func (c *cleanup) listHeads(ctx context.Context) (err error) {
	c.heads, err = codec.Query[head](ctx, c.platform, platform.Range{Partition: headPartition(c.agent)})
	slices.SortStableFunc(c.heads, func(a, b codec.Stored[head]) int { return a.Value.UpdatedAt.Compare(b.Value.UpdatedAt) })
	return err
}

func (c *cleanup) stale(t time.Time) bool { return c.PruneAfter > 0 && c.now().Sub(t) > c.PruneAfter }

func (c *cleanup) prune(ctx context.Context) error {
	for _, h := range slices.Clone(c.heads) {
		limit := "pruneAfter"
		if !c.stale(h.Value.UpdatedAt) {
			if limit = "maxEntries"; c.MaxEntries == 0 || len(c.heads) <= c.MaxEntries {
				break
			}
		}
		if err := c.forget(ctx, h, limit, c.archive); err != nil {
			return err
		}
	}
	return nil
}

// forget removes an idle session, and then disposes of its transcript. Mail that arrives meanwhile
// starts a new session.
func (c *cleanup) forget(ctx context.Context, h codec.Stored[head], limit string, dispose disposal) error {
	if busy, err := c.busy(ctx, h); err != nil || busy {
		return err
	}
	if c.Enforce {
		err := c.platform.Table.Write(ctx, platform.Delete(h.Key).If(h.Revision), platform.Delete(controlsKey(ids.Session(h.Key.Sort))))
		if errors.Is(err, platform.ErrConflict) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	c.heads = slices.DeleteFunc(c.heads, func(other codec.Stored[head]) bool { return other.Key == h.Key })
	c.chores = append(c.chores, Chore{Agent: c.agent, Action: Forget, Target: h.Key.Sort, Limit: limit})
	for _, f := range c.partsOf(h.Value.Transcript.ID) {
		if err := dispose(ctx, f, limit); err != nil {
			return err
		}
	}
	return nil
}

func (c *cleanup) busy(ctx context.Context, h codec.Stored[head]) (bool, error) {
	if h.Value.Turn.Open() || h.Value.Tenure.Until.After(c.now()) {
		return true, nil
	}
	mail, err := c.platform.Table.Query(ctx, platform.Range{Partition: mailPartition(ids.Session(h.Key.Sort)), Limit: 1})
	if err != nil || len(mail) > 0 {
		return true, err
	}
	return outbox.Outbox{Owner: h.Key.Sort, Platform: c.platform}.Pending(ctx)
}
