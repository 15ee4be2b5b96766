package router

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/elevated"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/policy"
	"github.com/spiny-gateway/spiny/shared/routing"
	"github.com/spiny-gateway/spiny/shared/session"
)

const elevatedLevels = "Levels: off, on (each command waits for `/approve`), full (none waits)."

func (q *request) elevate(ctx context.Context) (decision, error) {
	level, ok := config.ParseElevatedLevel(strings.ToLower(q.Text))
	why := access.WhyNotElevated(q.agent.Elevated, q.message, q.owner)
	switch {
	case q.Text == "" && why != "":
		return q.show(ctx, q.elevatedLine, "It does not apply to you: "+why+".")
	case q.Text == "":
		return q.show(ctx, q.elevatedLine, elevatedLevels)
	case !ok:
		return say(q.quote(q.Text) + " is not a level. " + elevatedLevels)
	case why != "" && level != config.ElevatedOff:
		return say("Nothing was changed: " + why + ".")
	}
	d, err := q.set(ctx, q.elevatedLine, func(c *session.Controls) { c.Elevated = level })
	d.ring = level == config.ElevatedOff // a command that waits is given up
	return d, err
}

func (q *request) elevatedLine(c session.Controls) string {
	line := "Elevated: " + string(cmp.Or(c.Elevated, q.agent.Elevated.Default))
	if q.env.Platform.Traits().HostCommands && !policy.Sandboxed(q.cfg, q.agent, q.key) {
		line += " (no effect: this session is not sandboxed)"
	}
	return line
}

// waitingCommand is a command that the sender of a request may approve.
type waitingCommand struct {
	elevated.Ruling
	session ids.Session
}

func (q *request) approve(ctx context.Context) (decision, error) {
	return q.approveAmong(ctx, []routing.Member{{Session: q.key}, {Session: q.home}})
}

// approveAmong answers one waiting command of the sessions that the chat reaches.
func (q *request) approveAmong(ctx context.Context, members []routing.Member) (decision, error) {
	id, verdict, ok := parseApproval(q.Text)
	if !ok {
		return say("Write `/approve <id>` or `/approve <id> deny`. An approval covers one command, once.")
	}
	var found []waitingCommand
	var refusals []string
	members = slices.Compact(slices.Clone(members))
	for _, member := range members {
		agent, _ := q.cfg.Agent(member.Session.Agent())
		if why := access.WhyNotElevated(agent.Elevated, q.message, q.owner); why != "" {
			refusals = append(refusals, why)
			continue
		}
		ruling, waits, err := q.waitingIn(ctx, member.Session)
		if err != nil {
			return decision{}, err
		}
		// Without an id, the sender must have been able to see the command.
		seen := ruling.Conversation == q.message.ReplyTo.Conversation() && !q.message.ReceivedAt.Before(ruling.AskedAt)
		if waits && (id == ruling.ID || id == "" && seen) {
			found = append(found, waitingCommand{ruling, member.Session})
		}
	}
	switch {
	case len(refusals) == len(members):
		return say("You cannot approve commands: " + refusals[0] + ".")
	case len(found) == 0:
		return say("No such command waits here. It may have been answered or stopped, or have expired.")
	case len(found) > 1:
		return say("Several commands wait. Name one: `/approve <id>`.")
	}
	one, notice := found[0], "Approved "
	if one.Verdict = verdict; verdict == elevated.Denied {
		notice = "Denied "
	}
	return decision{
		notice: notice + literal(one.ID) + ".", effects: []platform.Write{one.Write(q.env.Now())}, wake: []ids.Session{one.session},
	}, nil
}

// waitingIn returns a session's ruling, and whether a turn is still parked on it.
func (q *request) waitingIn(ctx context.Context, key ids.Session) (elevated.Ruling, bool, error) {
	ruling, err := elevated.Load(ctx, q.env.Platform.Table, key)
	if err != nil || !ruling.Waits(q.env.Now()) {
		return ruling, false, err
	}
	state, err := q.sessions.State(ctx, key)
	return ruling, state.Turn.Acting == ruling.Call, err
}

// parseApproval reads "[id] [deny|allow-once]".
func parseApproval(text string) (id string, verdict elevated.Verdict, ok bool) {
	words, verdict := strings.Fields(strings.ToLower(text)), elevated.Granted
	if last := len(words) - 1; last >= 0 {
		switch words[last] {
		case "deny":
			words, verdict = words[:last], elevated.Denied
		case "allow-once":
			words = words[:last]
		}
	}
	return strings.Join(words, ""), verdict, len(words) <= 1
}
