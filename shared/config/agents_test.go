package config_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

func TestAgentsInheritDefaults(t *testing.T) {
	h := configtest.NewHome(t)
	cfg, warnings := h.Load(`{agents: {
		defaults: {workspace: "~/desk", timeoutSeconds: 30, userTimezone: "Asia/Tokyo", maxConcurrent: 2},
		list: [{id: "Q&A Bot"}, {id: 7, default: true}, {id: "c", workspace: "../c", timeoutSeconds: 5}],
	}}`)
	configtest.Equal(t, nil, warnings)
	configtest.Equal(t, "q-a-bot,7,c", agentIDs(cfg))
	configtest.Equal(t, "7", cfg.DefaultAgent().ID)
	configtest.Equal(t, 2, cfg.MaxConcurrent)
	for i, want := range []string{".openclaw/workspace-q-a-bot", "desk", "c"} {
		configtest.Equal(t, h.Path(want), cfg.Agents[i].Workspace)
	}
	configtest.Equal(t, h.Path(".openclaw/agents/c/agent"), cfg.Agents[2].Dir)
	configtest.Equal(t, 30*time.Second, cfg.Agents[0].Timeout)
	configtest.Equal(t, 5*time.Second, cfg.Agents[2].Timeout)
	configtest.Equal(t, "Asia/Tokyo", cfg.Agents[0].TimeZone.String())
}

func TestBothSpellingsOfTheRoster(t *testing.T) {
	const (
		list     = `list: [{id: "b"}, {id: "a", name: "Old", default: true}],`
		entries  = `ownership: "explicit", defaults: {systemAgent: {agentId: "a"}}, entries: {b: {}, A: {name: "New"}},`
		bindings = `}, bindings: [{agentId: "b", match: {channel: "cli"}}]}`
	)
	h := configtest.NewHome(t)
	older, _ := h.Load(`{agents: {` + list + bindings)
	newer, warnings := h.Load(`{agents: {` + entries + bindings)
	configtest.Equal(t, nil, warnings)
	configtest.Equal(t, agentIDs(older), agentIDs(newer))
	configtest.Equal(t, older.DefaultAgent().Workspace, newer.DefaultAgent().Workspace)
	configtest.Equal(t, "a", newer.DefaultAgent().ID)
	configtest.Equal(t, older.Bindings, newer.Bindings)

	text := `{agents: {list: [{id: "a", name: "Old"}, {id: "gone"}],` + entries + bindings
	both, warnings := h.Load(text)
	configtest.Equal(t, "b,a", agentIDs(both))
	configtest.Equal(t, "New", both.DefaultAgent().Name)
	configtest.WantFinding(t, warnings, "agents.list[0].name", "conflicts with agents.entries.A.name")
	configtest.WantFinding(t, warnings, "agents.list[1]", `"gone" is left out`)
	after, err := os.ReadFile(h.Path(configtest.File))
	configtest.Equal(t, nil, err)
	configtest.Equal(t, text, string(after))
}

func TestRefusedRosters(t *testing.T) {
	h := configtest.NewHome(t).Write("real/file", "")
	if err := os.Symlink(h.Path("real"), h.Path("link")); err != nil {
		t.Fatal(err)
	}
	for _, tc := range []struct{ second, path, want string }{
		{`{name: "x"}`, "agents.list[1]", "id is missing"},
		{`{id: "${UNSET}"}`, "agents.list[1].id", "UNSET is not set"},
		{`{id: " A "}`, "agents.list[1]", "taken by agents.list[0]"},
		{`{id: "b", default: true}`, "agents.list[1].default", "agents.list[0] is the default"},
		{`{id: "b", agentDir: "../real/./new/"}`, "agents.list[1].agentDir", `"a" and "b" share`},
		{`{id: "b", agentDir: "~/link/new"}`, "agents.list[1].agentDir", `"a" and "b" share`},
	} {
		errs := h.Refuse(`{agents: {list: [{id: "a", default: true, agentDir: "~/real/new"}, ` + tc.second + `]}}`)
		configtest.WantFinding(t, errs, tc.path, tc.want)
	}
}

func TestAgentWithoutItsWorkspaceIsSwitchedOff(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{agents: {list: [{id: "a", workspace: "${ROOT}/a"}]}}`)
	configtest.WantFinding(t, warnings, "agents.list[0].workspace", "switched off")
	configtest.Equal(t, "Agent a is switched off: its workspace needs ROOT, which is not set.", cfg.Agents[0].Model.Unusable)
}

func TestMentionPatterns(t *testing.T) {
	h := configtest.NewHome(t)
	cfg, warnings := h.Load(`{messages: {groupChat: {mentionPatterns: ["everyone"]}}, agents: {list: [
		{id: "own", groupChat: {mentionPatterns: ["(?<!x)y", "\bhelp\b"]}}, {id: "global", identity: {name: "Zoé"}}]}}`)
	configtest.WantFinding(t, warnings, "agents.list[0].groupChat.mentionPatterns[0]", "skipped")
	derived, _ := h.Load(`{agents: {list: [{id: "a", identity: {name: "Zoé B.", emoji: "🦞"}}, {id: "b", identity: {name: "龍蝦"}}]}}`)
	for _, tc := range []struct {
		agent config.Agent
		text  string
		want  bool
	}{
		{cfg.Agents[0], "HELP me", true},
		{cfg.Agents[0], "helpful everyone", false},
		{cfg.Agents[1], "Everyone!", true},
		{cfg.Agents[1], "Zoé", false},
		{derived.Agents[0], "hi @ZOÉ  b.", true},
		{derived.Agents[0], "ézoé b. or zoé bx", false},
		{derived.Agents[0], "a🦞", true},
		{derived.Agents[1], "你好龍蝦嗎", true},
	} {
		got := slices.ContainsFunc(tc.agent.MentionPatterns, func(p *regexp.Regexp) bool { return p.MatchString(tc.text) })
		if got != tc.want {
			t.Errorf("%s in %q: got %v", tc.agent.ID, tc.text, got)
		}
	}
}

func TestBindingToAnUnlistedAgent(t *testing.T) {
	h := configtest.NewHome(t)
	configtest.WantFinding(t, h.Refuse(`{bindings: [{agentId: "ghost", match: {channel: "cli"}}]}`), "bindings[0].agentId", `no agent "ghost"`)

	cfg, _ := h.Load(`{agents: {list: [{id: "a"}]}, bindings: [{agentId: "Main", match: {channel: "cli"}}]}`)
	main, found := cfg.Agent("main")
	configtest.Equal(t, true, found && !main.Default)
	configtest.Equal(t, h.Path(".openclaw/workspace-main"), main.Workspace)
	configtest.Equal(t, "a", agentIDs(cfg))

	cfg, _ = h.Load(`{agents: {list: [{id: "a"}]}}`)
	_, found = cfg.Agent("main")
	configtest.Equal(t, false, found)
}

func TestBindingsThatCannotMatch(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{channels: {telegram: {accounts: {b: {botToken: "2:b"}, a: {botToken: "1:a"}}}}, bindings: [
		{agentId: "main", match: {channel: "Telegram", peer: {kind: "dm", id: 9007199254740993}}, session: {dmScope: "per-peer"}},
		{agentId: "main", match: {channel: "telegram", accountId: "c"}},
		{agentId: "main", match: {channel: "*"}},
		{agentId: "main", match: {channel: "slack"}},
		{agentId: "main", match: {channel: "telegram", accountId: "*"}},
		{agentId: "main", match: {channel: "telegram", accountId: " * "}},
	]}`)
	configtest.Equal(t, config.Binding{
		Line: 2, Agent: "main", Channel: "telegram", Account: "a", DMScope: config.DMPerPeer,
		Peer: message.Peer{Kind: message.Direct, ID: "9007199254740993"},
	}, cfg.Bindings[0])
	configtest.WantFinding(t, warnings, "bindings[0].match", `is for account "a" and cannot match`)
	configtest.WantFinding(t, warnings, "bindings[1].match.accountId", `no account "c"`)
	configtest.WantFinding(t, warnings, "bindings[2].match.channel", "never matches")
	configtest.WantFinding(t, warnings, "bindings[3].match.channel", "never matches")
	configtest.WantFinding(t, warnings, "bindings[5]", "bindings[4] has the same match")
}

func TestUnusableBindingIsDroppedAndNeverWidened(t *testing.T) {
	for _, rest := range []string{
		`, accountId: "${UNSET}"}`, `, guildId: ""}`, `, teamId: {}}`, `, roles: ["1", "${UNSET}"]}`, `, acountId: "a"}`,
		`, peer: "42"}`, `, peer: {id: "42"}}`, `, peer: {kind: "person", id: "42"}}`, `, peer: {kind: "group", id: 1.5}}`,
		`, peer: {kind: "group", id: "1", topic: 2}}`, `}, peer: {kind: "group", id: "1"}`, `}, type: "acp"`,
	} {
		cfg, warnings := configtest.NewHome(t).Load(`{bindings: [{agentId: "main", match: {channel: "cli"` + rest + `},
			{agentId: "main", match: {channel: "cli"}}]}`)
		if len(cfg.Bindings) != 1 || cfg.Bindings[0].Index != 1 || len(warnings) == 0 {
			t.Errorf("%s: got %v with warnings %v", rest, cfg.Bindings, warnings)
		}
	}
}

func TestSession(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{session: {dmScope: "per-user", mainKey: " Inbox", identityLinks: {Owner: ["Slack:U1 ", 42]}}}`)
	configtest.Equal(t, config.Session{
		DMScope: config.DMPerAccountChannelPeer, GroupScope: config.GroupPerGroup, MainKey: "inbox",
		IdentityLinks: []config.IdentityLink{{Name: "owner", Peers: []string{"slack:u1", "42"}}},
		Focus:         config.Focus{Enabled: true, Idle: 24 * time.Hour},
		Lifecycle: config.Lifecycle{
			ResetTriggers: []string{"/new", "/reset"}, Reset: config.Reset{Daily: true, AtHour: 4},
			ResetByType: map[config.SessionType]config.Reset{}, ResetByChannel: map[ids.Channel]config.Reset{},
			Maintenance: config.Maintenance{PruneAfter: 30 * 24 * time.Hour, MaxEntries: 500, RotateBytes: 10 << 20},
		},
	}, cfg.Session)
	configtest.WantFinding(t, warnings, "session.dmScope", "read as per-account-channel-peer")
}

func TestWarnsWhenSendersShareASession(t *testing.T) {
	const private = `session: {dmScope: "per-channel-peer"},`
	for _, tc := range []struct{ access, rest, wantPath string }{
		{`dmPolicy: "allowlist", allowFrom: [1, 2]`, "", "session.dmScope"},
		{`dmPolicy: "open", allowFrom: ["*"]`, "", "session.dmScope"},
		{`dmPolicy: "pairing"`, "", "session.dmScope"},
		{`dmPolicy: "allowlist", allowFrom: [1, "tg:1"]`, "", ""},
		{`dmPolicy: "disabled", allowFrom: [1, 2]`, "", ""},
		{`dmPolicy: "pairing"`, private, ""},
		{`dmPolicy: "pairing"`, private + `bindings: [{agentId: "main", match: {channel: "telegram"}, session: {dmScope: "main"}}]`, "bindings[0]"},
	} {
		_, warnings := configtest.NewHome(t).Load(`{channels: {telegram: {botToken: "1:a", ` + tc.access + `}},` + tc.rest + `}`)
		if tc.wantPath == "" {
			configtest.Equal(t, nil, warnings)
		} else {
			configtest.Equal(t, config.KindSecurity, configtest.WantFinding(t, warnings, tc.wantPath, "per-channel-peer").Kind)
		}
	}
}

func TestTheOrderOfKeysIsNoConflictBetweenRosters(t *testing.T) {
	_, warnings := configtest.NewHome(t).Load(`{agents: {
		list: [{id: "main", identity: {name: "A", theme: "b"}}],
		entries: {main: {identity: {theme: "b", name: "A"}}}}}`)
	configtest.WantFinding(t, warnings, "agents.list", "agents.entries is also present")
	configtest.Equal(t, 1, len(warnings))
}

func TestANameWithALooseAccentIsStillAMention(t *testing.T) {
	cfg, _ := configtest.NewHome(t).Load(`{agents: {list: [{id: "main", identity: {name: "Zoe\u0308"}}]}}`)
	pattern := cfg.DefaultAgent().MentionPatterns[0]
	configtest.Equal(t, []bool{true, false}, []bool{pattern.MatchString("hello Zoë"), pattern.MatchString("hello Zoëlle")})
}

func agentIDs(cfg *config.Config) string {
	var names []string
	for _, agent := range cfg.Agents {
		names = append(names, string(agent.ID))
	}
	return strings.Join(names, ",")
}
