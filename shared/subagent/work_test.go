package subagent_test

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

func TestAnotherSendersMessageCostsARunItsOwnersRights(t *testing.T) {
	runs := subagent.NewStore(testkit.Platform(t), time.Now)
	cfg := &config.Config{Agents: []config.Agent{{
		ID: "main", ToolPolicy: config.ToolPolicy{MaxSpawnDepth: 1}, Subagents: config.Subagents{MaxChildren: 1, MaxConcurrent: 1},
	}}}
	run, err := runs.Spawn(t.Context(), cfg, subagent.Request{
		Key: "call", Parent: "agent:main:main", Task: "count", Requester: subagent.Requester{Owner: true},
	})
	testkit.Must(t, err)
	for _, step := range []struct{ fromOwner, keeps bool }{{true, true}, {false, false}, {true, false}} {
		testkit.Must(t, runs.Send(t.Context(), run.ID, subagent.Message{Text: "more", Owner: step.fromOwner}))
		run, err = runs.Get(t.Context(), run.ID)
		testkit.Must(t, err)
		if run.Requester.Owner != step.keeps {
			t.Errorf("after %+v the run has an owner's rights: %v", step, run.Requester.Owner)
		}
	}
}
