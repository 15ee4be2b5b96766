package session

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Bell is the body of a message on the turn queue. The mailbox is the truth and the bell only says
// to look, so ringing too often is harmless.
type Bell struct {
	Session ids.Session `json:"session"`
	// Hops counts the runners that rang for a successor since a person last did. It bounds a
	// chain of functions, in place of Lambda's recursion guard.
	Hops int `json:"hops,omitempty"`
	// Hook names an event script's job, whose outcome is to be fetched.
	Hook platform.JobID `json:"hook,omitempty"`
	// Due is set by [Store.RingAt] to the time of the timer that rings.
	Due time.Time `json:"due,omitzero"`
	// Job makes the bell a tick of that scheduled job. Session then only picks the lane and group.
	Job string `json:"job,omitempty"`
	// Beat marks the timer of the agent's heartbeat.
	Beat bool `json:"beat,omitempty"`
	// Maintain asks for a pass of maintenance over the agent's sessions.
	Maintain bool `json:"maintain,omitempty"`
	// Notices names an outbox that belongs to no session, and is to be flushed.
	Notices string `json:"notices,omitempty"`
}

// Ring wakes a runner for the session, in the session's lane.
func (s *Store) Ring(ctx context.Context, bell Bell) error {
	queue := s.platform.Queue(laneOf(bell.Session))
	if err := queue.Send(ctx, platform.GroupFor(string(bell.Session)), codec.Marshal(bell)); err != nil {
		return fmt.Errorf("ring for %s: %w", bell.Session, err)
	}
	return nil
}

// RingForNotices has a runner flush an outbox that is no session's own. It uses the background lane,
// where a wait for a chat service takes no turn's place. Where a few long turns can fill that lane, a
// line of replies uses the chats' instead.
func RingForNotices(ctx context.Context, p platform.Platform, owner string) error {
	queue := p.Background
	if p.Traits().FewBackgroundRunners && strings.HasPrefix(owner, outbox.LinePrefix) {
		queue = p.Turns
	}
	if err := queue.Send(ctx, platform.GroupFor(owner), codec.Marshal(Bell{Notices: owner})); err != nil {
		return fmt.Errorf("ring for %s: %w", owner, err)
	}
	return nil
}

// RingForLine is [RingForNotices] in the form of [outbox.Outbox.Ring].
func (s *Store) RingForLine(ctx context.Context, owner string) error {
	return RingForNotices(ctx, s.platform, owner)
}

// RingAt rings at a time, in place of any timer with the same name.
func (s *Store) RingAt(ctx context.Context, name string, bell Bell, at time.Time) error {
	bell.Due = at
	err := s.platform.Timers.Set(ctx, platform.Timer{
		Name: name, At: at, Lane: laneOf(bell.Session), Group: platform.GroupFor(string(bell.Session)), Body: codec.Marshal(bell),
	})
	if err != nil {
		return fmt.Errorf("set a timer for %s: %w", bell.Session, err)
	}
	return nil
}

func laneOf(key ids.Session) platform.Lane {
	if key.Background() {
		return platform.Background
	}
	return platform.Chats
}
