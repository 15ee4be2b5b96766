package routing_test

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/routing"
)

func from(channel ids.Channel, account ids.Account, kind message.PeerKind, id ids.Chat) message.Origin {
	return message.Origin{Channel: channel, Account: account, Peer: message.Peer{Kind: kind, ID: id}}
}

func configWith(bindings []config.Binding) *config.Config {
	return &config.Config{
		Agents:   []config.Agent{{ID: ids.MainAgent, Default: true}},
		Bindings: bindings,
		Session:  config.Session{DMScope: config.DMPerChannelPeer, MainKey: "main"},
	}
}

func TestSessionKeys(t *testing.T) {
	direct, group := from("telegram", "a", message.Direct, "7"), from("telegram", "a", message.Group, "-5")
	thread := from("slack", "a", message.Direct, "U1")
	thread.Thread = "17.5"
	binding := func(session string) string {
		return `bindings: [{agentId: "main", match: {channel: "telegram", accountId: "*"}, session: ` + session + `}]`
	}
	for name, tc := range map[string]struct {
		config string
		origin message.Origin
		want   ids.Session
	}{
		"mainKey":               {`session: {mainKey: " Inbox "}`, direct, "agent:main:inbox"},
		"groups share main":     {`session: {groupScope: "main", mainKey: "inbox"}`, group, "agent:main:inbox"},
		"binding's dmScope":     {binding(`{dmScope: "per-peer"}`), direct, "agent:main:direct:7"},
		"binding's groupScope":  {binding(`{groupScope: "main"}`), group, "agent:main:main"},
		"binding narrows scope": {`session: {groupScope: "main"},` + binding(`{groupScope: "per-group"}`), group, "agent:main:telegram:group:-5"},
		"losing binding":        {binding(`{dmScope: "per-peer"}`), thread, "agent:main:main:thread:17.5"},
		"first link wins":       {`session: {dmScope: "per-peer", identityLinks: {Owner: ["telegram:7"], guest: ["7"]}}`, direct, "agent:main:direct:owner"},
		"Matrix keeps case":     {``, from("matrix", "a", message.Channel, "!AbC:example.org"), "agent:main:matrix:channel:!AbC:example.org"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := routing.New(load(t, "{"+tc.config+"}")).Resolve(tc.origin).Session; got != tc.want {
				t.Errorf("session = %s, want %s", got, tc.want)
			}
		})
	}
}

func TestOverlongKeysStayBoundedAndApart(t *testing.T) {
	cfg := configWith(nil)
	router, seen := routing.New(cfg), map[ids.Session]bool{}
	for n := 150; n < 180; n++ {
		for _, kind := range []message.PeerKind{message.Direct, message.Group} {
			o := from("irc", "a", kind, ids.Chat(strings.Repeat("語", n)))
			for _, o.Thread = range []ids.Thread{"", "1", "2"} {
				key := router.Resolve(o).Session
				if len(key) > ids.MaxSessionBytes || !utf8.ValidString(string(key)) || seen[key] {
					t.Fatalf("key %q is too long, broken or taken", key)
				}
				if typed, err := ids.ParseSession(string(key), "other"); typed != key {
					t.Fatalf("key %q reads back as %q, %v", key, typed, err)
				}
				seen[key] = true
			}
		}
	}
	cfg.Session.MainKey = strings.Repeat("k", 600)
	if key := routing.MainSession(cfg, ids.MainAgent); len(key) > ids.MaxSessionBytes {
		t.Errorf("the main session's key has %d bytes", len(key))
	}
}

func TestExplainSaysWhyEachBindingLost(t *testing.T) {
	cases := []struct{ match, want string }{
		{`channel: "slack"`, "is for channel slack, not discord"},
		{`channel: "discord"`, `covers only account a, not b (naming no account means the default one; accountId "*" covers all)`},
		{`channel: "discord", accountId: "c", teamId: "T"`, "is for account c, not b; is for team T, and the message has no team"},
		{`channel: "discord", accountId: "b", peer: {kind: "dm", id: "*"}`, "is for peer direct:*, not channel:9 in channel:8"},
		{`channel: "discord", accountId: "b", guildId: "g"`, "is for guild g, which differs in case from G"},
		{`channel: "discord", accountId: "b", guildId: "G", roles: ["x", "y"]`, "needs one of the roles [x y], and the sender has none of them"},
		{`channel: "discord", accountId: "b", guildId: "G"`, "matches as binding.guild, but is outranked by bindings[7] (binding.peer.parent)"},
		{`channel: "discord", accountId: "*", peer: {kind: "group", id: "8"}`, "matches as binding.peer.parent"},
		{`channel: "discord", accountId: "b", peer: {kind: "channel", id: "8"}`, "also matches as binding.peer.parent, but is later in the file than bindings[7]"},
	}
	var bindings strings.Builder
	for _, tc := range cases {
		fmt.Fprintf(&bindings, `{agentId: "main", match: {%s}},`, tc.match)
	}
	cfg := load(t, `{channels: {discord: {accounts: {a: {}, b: {}, c: {}}}}, bindings: [`+bindings.String()+`]}`)
	o := from("discord", "b", message.Channel, "9")
	o.Parent, o.Guild, o.Roles = message.Peer{Kind: message.Channel, ID: "8"}, "G", []ids.Role{"z"}

	verdicts := routing.New(cfg).Explain(o).Bindings
	if len(verdicts) != len(cases) {
		t.Fatalf("%d verdicts for %d bindings", len(verdicts), len(cases))
	}
	for i, v := range verdicts {
		if v.Reason != cases[i].want || v.Won != (i == 7) {
			t.Errorf("bindings[%d]: won %t, %q; want %q", i, v.Won, v.Reason, cases[i].want)
		}
	}
}

func pick[T any](t *rapid.T, label string, values ...T) T {
	return rapid.SampledFrom(values).Draw(t, label)
}

func TestIndexAgreesWithLinearScan(t *testing.T) {
	peer := func(t *rapid.T) message.Peer {
		return message.Peer{
			Kind: pick(t, "kind", message.Direct, message.Group, message.Channel),
			ID:   pick[ids.Chat](t, "id", "1", "2", config.Any),
		}
	}
	roles := rapid.SliceOfN(rapid.SampledFrom([]ids.Role{"x", "y", "z"}), 0, 2)
	binding := rapid.Custom(func(t *rapid.T) config.Binding {
		return config.Binding{
			Channel: pick[ids.Channel](t, "channel", "discord", "discord", "slack"),
			Account: pick[ids.Account](t, "account", config.Any, "a", "b"),
			Peer:    pick(t, "peer", message.Peer{}, peer(t)),
			Guild:   pick[ids.Guild](t, "guild", "", "g", "h"),
			Roles:   roles.Draw(t, "roles"),
			Team:    pick[ids.Team](t, "team", "", "", "t"),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		bindings := rapid.SliceOfN(binding, 0, 40).Draw(t, "bindings")
		for i := range bindings {
			bindings[i].Index, bindings[i].Agent = i, ids.Agent(fmt.Sprint("agent", i))
		}
		router := routing.New(configWith(bindings))
		for range 20 {
			o := message.Origin{
				Channel: "discord",
				Account: pick[ids.Account](t, "account", "a", "b"),
				Peer:    peer(t),
				Parent:  pick(t, "parent", message.Peer{}, peer(t)),
				Guild:   pick[ids.Guild](t, "guild", "g", ""),
				Roles:   roles.Draw(t, "roles"),
				Team:    pick[ids.Team](t, "team", "t", ""),
			}
			route, explained := router.Resolve(o), router.Explain(o)
			if diff := cmp.Diff(explained.Route, route); diff != "" {
				t.Fatalf("(-scan +index):\n%s", diff)
			}
			for _, v := range explained.Bindings {
				if v.Reason == "" || v.Won != (v.Binding.Agent == route.Agent) {
					t.Fatalf("verdict %+v does not fit the route %+v", v, route)
				}
			}
		}
	})
}

func BenchmarkResolve(b *testing.B) {
	for _, n := range []int{10, 10_000} {
		b.Run(fmt.Sprintf("bindings=%d", n), func(b *testing.B) {
			bindings := make([]config.Binding, n)
			for i := range bindings {
				peer := message.Peer{Kind: message.Direct, ID: ids.Chat(fmt.Sprint(i))}
				bindings[i] = config.Binding{Index: i, Agent: "work", Channel: ids.Telegram, Account: config.Any, Peer: peer}
			}
			router := routing.New(configWith(bindings))
			o := from(ids.Telegram, "a", message.Direct, bindings[n-1].Peer.ID)
			b.ReportAllocs()
			for b.Loop() {
				if router.Resolve(o).MatchedBy != routing.TierPeer {
					b.Fatal("the last binding did not match")
				}
			}
		})
	}
}
