package routing_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/routing"
)

// vector is one line of testdata/routing.jsonl, whose answers OpenClaw's own router gave.
type vector struct {
	Config  json.RawMessage
	Message struct {
		Channel, AccountID string
		Peer, ParentPeer   struct{ Kind, ID string }
		ThreadID           ids.Thread
		GuildID            ids.Guild
		Roles              []ids.Role
		TeamID             ids.Team
	}
	Want routing.Route
}

func trimmed[ID ~string](id ID) ID { return ID(strings.TrimSpace(string(id))) }

// origin makes the ids canonical, as a channel does before it routes.
func (v vector) origin(t *testing.T) message.Origin {
	m := v.Message
	peer := func(p struct{ Kind, ID string }) message.Peer {
		if p.ID == "" {
			return message.Peer{}
		}
		kind, err := message.ParsePeerKind(p.Kind)
		if err != nil {
			t.Fatal(err)
		}
		return message.Peer{Kind: kind, ID: trimmed(ids.Chat(p.ID))}
	}
	return message.Origin{
		Channel: ids.ParseChannel(m.Channel), Account: ids.ParseAccount(m.AccountID),
		Peer: peer(m.Peer), Parent: peer(m.ParentPeer),
		Thread: trimmed(m.ThreadID), Guild: trimmed(m.GuildID), Roles: m.Roles, Team: trimmed(m.TeamID),
	}
}

func load(t *testing.T, text string) *config.Config {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "openclaw.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, report := config.Load(config.Options{Path: path, StateDir: dir, Home: dir, WorkDir: dir})
	if len(report.Errors) > 0 {
		t.Fatalf("loading %s: %v", text, report.Errors)
	}
	return cfg
}

func TestRoutesAsOpenClawDoes(t *testing.T) {
	data, err := os.ReadFile("testdata/routing.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	line, tiers := 0, map[routing.Tier]bool{}
	for text := range bytes.Lines(data) {
		line++
		var v vector
		if err := json.Unmarshal(text, &v); err != nil {
			t.Fatalf("line %d: %v", line, err)
		}
		router := routing.New(load(t, string(v.Config)))
		if diff := cmp.Diff(v.Want, router.Resolve(v.origin(t))); diff != "" {
			t.Errorf("line %d: Resolve (-want +got):\n%s", line, diff)
		}
		if diff := cmp.Diff(v.Want, router.Explain(v.origin(t)).Route); diff != "" {
			t.Errorf("line %d: Explain (-want +got):\n%s", line, diff)
		}
		tiers[v.Want.MatchedBy] = true
	}
	if len(tiers) != 9 {
		t.Errorf("the vectors reach %d tiers, want all 9", len(tiers))
	}
}
