package router

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// focus sends a conversation's messages to another session than its own. The zero focus does not.
type focus struct {
	Target ids.Session `json:"target"`
	Since  time.Time   `json:"since"`
	Used   time.Time   `json:"used"`
	// Idle and MaxAge count from Used and Since. Zero is no limit.
	Idle   time.Duration `json:"idle,omitempty"`
	MaxAge time.Duration `json:"maxAge,omitempty"`
}

// focusKey holds the chat's own session, so that a focus lapses when the bindings move the chat,
// and the chat, so that it does not reach others who share that session.
func focusKey(home ids.Session, o message.Origin) platform.Key {
	place := fmt.Sprintf("%s/%s/%s/%s", o.Channel, o.Account, o.Peer.ID, o.Thread)
	return platform.Key{Partition: "focus/" + string(home), Sort: place}
}

// ends returns the zero time for a focus that never does.
func (f focus) ends() (at time.Time) {
	if f.Idle > 0 {
		at = f.Used.Add(f.Idle)
	}
	if old := f.Since.Add(f.MaxAge); f.MaxAge > 0 && (at.IsZero() || old.Before(at)) {
		at = old
	}
	return at
}

// write needs no condition: a conversation's messages are routed one at a time.
func (f focus) write(key platform.Key) platform.Write {
	put := platform.Put(key, codec.Marshal(f))
	if at := f.ends(); !at.IsZero() {
		return put.Until(at)
	}
	return put
}

// withFocus adds the conversation's focus to the decision, at the cost of one read.
func (r *Router) withFocus(ctx context.Context, cfg *config.Config, m message.Inbound, d decision) (decision, error) {
	mayBeCommand := d.step == trace.NotMentioned && isCommand(cfg, m)
	if !cfg.Session.Focus.Enabled || m.Session != "" || d.broadcast != nil || d.step != trace.Routed && !mayBeCommand {
		return d, nil
	}
	f, _, err := codec.Get[focus](ctx, r.env.Platform.Table, focusKey(d.session, m.Origin))
	if err != nil {
		return d, fmt.Errorf("read the focus: %w", err)
	}
	// Without its agent, a target could not even be unfocused.
	_, known := cfg.Agent(f.Target.Agent())
	if at := f.ends(); known && (at.IsZero() || r.env.Now().Before(at)) {
		d.focus = f
	}
	return d, nil
}

func isCommand(cfg *config.Config, m message.Inbound) bool {
	_, ok := recognise(cfg, m)
	return ok
}

// followFocus redirects a plain message, and starts the idle time again.
func (r *Router) followFocus(m message.Inbound, d decision) decision {
	if d.step != trace.Routed || d.focus.Target == "" {
		return d
	}
	d.focus.Used = r.env.Now()
	d.effects = append(d.effects, d.focus.write(focusKey(d.session, m.Origin)))
	d.session, d.reason = d.focus.Target, "the conversation is focused"
	return d
}
