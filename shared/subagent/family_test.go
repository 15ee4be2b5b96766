package subagent

import (
	"strconv"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func TestAFamilyStopsGrowingAndKeepsItsUnannouncedRuns(t *testing.T) {
	const parent = "agent:main:main"
	ctx, p := t.Context(), testkit.Platform(t)
	p.Workflow = lostWorkflow{}
	s := NewStore(p, time.Now)
	f, err := read[family](ctx, s, familyKey(parent))
	testkit.Must(t, err)
	for n := range maxListed {
		f.Value.All = append(f.Value.All, ids.Run(strconv.Itoa(n)))
	}
	f.Value.Open = []ids.Run{"0"}
	testkit.Must(t, p.Table.Write(ctx, f.put()))

	cfg := &config.Config{Agents: []config.Agent{{
		ID: "main", ToolPolicy: config.ToolPolicy{MaxSpawnDepth: 1}, Subagents: config.Subagents{MaxChildren: 2, MaxConcurrent: 1},
	}}}
	run, err := s.Spawn(ctx, cfg, Request{Key: "call", Parent: parent, Task: "job"})
	testkit.Must(t, err)
	f, err = read[family](ctx, s, familyKey(parent))
	testkit.Must(t, err)
	if all := f.Value.All; len(all) != maxListed || all[0] != "0" || all[1] != "2" || all[maxListed-1] != run.ID {
		t.Errorf("got %v, want all but run 1, and then the new one", all)
	}
}
