package e2e

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/trace"
)

type route struct{ AgentID, SessionKey, MatchedBy string }

func TestTwoBotsReachTheirOwnAgents(t *testing.T) {
	t.Parallel()
	for name, roster := range map[string]string{
		"list":    `{agents: {list: [{id: "home", default: true}, {id: "work"}]}}`,
		"entries": `{agents: {entries: {home: {default: true}, work: {}}}}`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.New(t, roster, `{bindings: [{agentId: "work", match: {channel: "telegram", accountId: "office"}}]}`)
			office := s.AddBot("office")
			s.WriteFile("workspace/SOUL.md", "You tend the garden.")
			s.WriteFile("workspace-work/SOUL.md", "You keep the books.")
			written := s.ReadFile(harness.ConfigFile)
			s.Start()
			s.Bot.Ask(owner, "roses")
			office.Ask(owner, "invoices")

			harness.Are(t, "home bot's replies", s.Bot.Texts(owner), "re: roses")
			harness.Are(t, "office bot's replies", office.Texts(owner), "re: invoices")
			requests := s.Model.WaitRequests(2)
			harness.Contains(t, "home prompt", requests[0].System, "tend the garden")
			harness.Lacks(t, "home request", string(requests[0].Body), "keep the books")
			harness.Contains(t, "work prompt", requests[1].System, "keep the books")
			harness.Lacks(t, "work request", string(requests[1].Body), "tend the garden", "roses")
			harness.Equal(t, "home transcript", s.Dialogue("agent:home:telegram:direct:1001"), answered("roses"))
			harness.Equal(t, "work transcript", s.Dialogue("agent:work:telegram:direct:1001"), answered("invoices"))
			harness.Equal(t, "config file", s.ReadFile(harness.ConfigFile), written)
		})
	}
}

func TestConflictBetweenListAndEntriesIsNamedByPath(t *testing.T) {
	t.Parallel()
	s := harness.New(t, `{agents: {list: [{id: "home", name: "Old"}], entries: {home: {name: "New"}}}}`)
	written := s.ReadFile(harness.ConfigFile)
	s.Start()
	harness.Contains(t, "log", s.Gateway.Stderr(), "agents.list[0].name", "agents.entries.home.name")
	harness.Equal(t, "reply", s.Bot.Ask(owner, "hello"), "re: hello")
	harness.Equal(t, "config file", s.ReadFile(harness.ConfigFile), written)
}

func TestBindingWithoutAccountMatchesOnlyTheDefaultAndSaysSo(t *testing.T) {
	t.Parallel()
	s := harness.New(t, `{
		agents: {list: [{id: "main"}, {id: "vip"}]},
		bindings: [{agentId: "vip", match: {channel: "telegram", peer: {kind: "dm", id: 1001}}}],
	}`)
	second := s.AddBot("second")
	s.Start()
	harness.Contains(t, "warning", s.Gateway.WaitLog("bindings[0]"), "WARN", "without accountId", "second")

	for bot, agent := range map[*harness.Bot]string{s.Bot: "vip", second: "main"} {
		routed := s.Await(bot.Say(owner, "hello"), trace.Routed)
		explained := harness.JSON[route](s, "route", "explain", "--channel", "telegram", "--account", bot.Account, "--peer", "dm:1001")
		harness.Equal(t, "explained route", explained, route{agent, string(routed.Session), routed.Reason})
	}
}

func TestChatsDoNotSeeEachOther(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Bot.Ask(owner, "the word is marzipan")
	s.Bot.Ask(guest, "what is the word?")
	s.Bot.Exchange(s.Bot.Mention(team, owner, "what is the word?"))
	for _, request := range s.Model.WaitRequests(3)[1:] {
		harness.Lacks(t, "another chat's request", string(request.Body), "marzipan")
	}
	harness.Lacks(t, "log", s.Gateway.Stderr(), "dmScope", "marzipan")
}

func TestSharedSessionIsWarnedOfAndAnswersEachSender(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{session: null, channels: {telegram: {dmPolicy: "allowlist", allowFrom: [1001, 1002]}}}`)
	harness.Contains(t, "warning", s.Gateway.WaitLog("dmScope"), "WARN", "per-channel-peer")

	release := s.Hold("mine")
	s.Bot.Say(owner, "mine")
	s.Model.WaitRequests(1)
	later := s.Bot.Say(guest, "theirs")
	s.Await(later, trace.Routed)
	release()
	s.Await(later, trace.Delivered)
	harness.Are(t, "owner's replies", s.Bot.Texts(owner), "re: mine")
	harness.Are(t, "guest's replies", s.Bot.Texts(guest), "re: theirs")
	harness.Equal(t, "transcript", s.Dialogue("agent:main:main"), answered("mine", "theirs"))
}
