package router_test

import (
	"errors"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/pairing"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestWhatAccessPolicyRefusesIsOnlyTraced(t *testing.T) {
	t.Parallel()
	private := func(w world) message.Inbound { return w.DM(member, "hello") }
	for name, c := range map[string]struct {
		settings string
		message  func(world) message.Inbound
		reason   string
	}{
		"private chats are off": {`dmPolicy: "disabled"`, private, "dmPolicy"},
		"groups are off":        {`groupPolicy: "disabled"`, func(w world) message.Inbound { return w.InGroup(group, owner, "/help") }, "groupPolicy"},
		"the sender is not listed": {
			`accounts: {default: {dmPolicy: "allowlist", allowFrom: ["1001"]}}`, private, "allowFrom",
		},
		"the sender is a bot": {"", func(w world) message.Inbound {
			m := private(w)
			m.Sender.Bot = true
			return m
		}, "allowBots"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, "{channels: {telegram: {"+c.settings+"}}}")
			stagetest.Contains(t, "the reason", w.route(c.message(w), trace.Refused).Reason, c.reason)
			w.wantRung()
			w.WantSaid()
		})
	}
}

func TestAStrangerIsToldTheirCodeOnceAndAdmittedOncePaired(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{channels: {telegram: {accounts: {default: {dmPolicy: "pairing", allowFrom: ["1001"]}}}}}`)
	w.route(w.DM(member, "hello"), trace.Refused)
	w.route(w.DM(member, "anyone there?"), trace.Refused)

	store := pairing.New(w.Env.Platform.Table)
	requests, _, err := store.List(t.Context())
	testkit.Must(t, err)
	w.WantSaid("spiny pairing approve telegram " + requests[0].Code)
	_, err = store.Approve(t.Context(), ids.Telegram, requests[0].Code)
	testkit.Must(t, err)

	stagetest.Equal(t, "the access", w.route(w.DM(member, "paired"), trace.Routed).Arrival.Access, "the sender is paired")
	w.wantMail(membersChat, "paired")
}

func TestInAGroupOnlyWhatAddressesTheBotGetsATurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{agents: {list: [{id: "main", groupChat: {mentionPatterns: ["^lobster\\b"]}}]}}`)
	mentioning := func(name string) message.Inbound {
		m := w.InGroup(group, member, "@"+name)
		m.Mentions = []message.Sender{{Username: name}}
		return m
	}
	w.route(w.InGroup(group, member, "small talk"), trace.NotMentioned)
	w.route(mentioning("other_bot"), trace.NotMentioned)
	w.route(w.InGroup(group, member, "lobster, hello"), trace.Routed)
	stagetest.Equal(t, "the gate", w.route(mentioning(w.Bot.Username), trace.Routed).Arrival.Gate, "the bot was addressed")
	w.wantMail(groupChat, "lobster, hello", "@"+w.Bot.Username)
}

func TestBotsGetAFewTurnsUntilAPersonWrites(t *testing.T) {
	t.Parallel()
	w := newWorld(t, noMentions, `{channels: {telegram: {allowBots: true}}, spiny: {maxBotTurns: 2}}`)
	fromBot := func(want trace.Step) {
		t.Helper()
		m := w.InGroup(group, 9, "beep")
		m.Sender.Bot = true
		w.route(m, want)
	}
	fromBot(trace.Routed)
	fromBot(trace.Routed)
	fromBot(trace.Refused)
	w.route(w.InGroup(group, member, "go on"), trace.Routed)
	fromBot(trace.Routed)
}

func TestAnUnknownAccountIsRefusedOnlyOnceTheConfigCannotBeBehind(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	traits := w.Env.Platform.Traits()
	traits.ConfigLag = time.Hour // However slow the machine, the message is still fresh.
	w.Env.Platform.StatedTraits = &traits
	w.router = router.New(w.Env)
	m := w.DM(owner, "hello")
	m.Origin.Account = "new"
	later, waits := errors.AsType[*platform.LaterError](w.handle(m))
	if !waits || len(w.Trace(m)) > 0 {
		t.Fatalf("the message was not put off; its trace is %+v", w.Trace(m))
	}
	w.Clock.Advance(later.Wait)
	stagetest.Contains(t, "the reason", w.route(m, trace.Refused).Reason, "no longer switched on")
}
