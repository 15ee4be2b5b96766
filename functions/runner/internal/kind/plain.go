package kind

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/heartbeat"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// plain is what a turn does unless its kind says otherwise. It begins at once in the session's
// transcript, the loop answers it, and the answer goes where its message says.
type plain struct {
	Scope
	beats *heartbeat.Store
}

func (plain) Waits(context.Context) (bool, error) { return false, nil }

// Open takes the notes that were left for a heartbeat, if the agent has none to take them.
func (p plain) Open(ctx context.Context, _ bool) (Opening, error) {
	if p.Agent.Heartbeat != nil || p.Session != heartbeat.Session(p.Config, p.Agent) {
		return Opening{}, nil
	}
	notes, keys, err := p.beats.Notes(ctx, p.Agent.ID)
	return Opening{Notes: notes, Effects: deleting(keys)}, err
}

func (p plain) Setup(_ context.Context, agent config.Agent, chosen session.Controls) (Setup, error) {
	return p.setup(agent, chosen), nil
}

// setup lays the session's choices over the agent's settings.
func (p plain) setup(agent config.Agent, chosen session.Controls) Setup {
	return Setup{Agent: chosen.Apply(p.Config, agent)}
}

func (plain) Plan(context.Context, bool) (Plan, error) { return Plan{Action: Converse}, nil }

func (plain) Review(_ context.Context, e Ending) (Ending, error) { return e, nil }

func (plain) Remembers(session.Result) bool { return true }

func (plain) Report(context.Context, session.Result, string) error { return nil }

func deleting(keys []platform.Key) (writes []platform.Write) {
	for _, key := range keys {
		writes = append(writes, platform.Delete(key))
	}
	return writes
}
