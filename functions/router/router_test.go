package router_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	owner  = stagetest.Owner
	member = 1002
	group  = -700

	ownersChat  ids.Session = "agent:main:telegram:direct:1001"
	membersChat ids.Session = "agent:main:telegram:direct:1002"
	groupChat   ids.Session = "agent:main:telegram:group:-700"

	noMentions = `{channels: {telegram: {groups: {"*": {requireMention: false}}}}}`
)

// world is an installation with a router and no runner, so all that is routed stays in its mailbox.
type world struct {
	*stagetest.Installation
	router *router.Router
}

func newWorld(t *testing.T, fragments ...string) world {
	t.Helper()
	in := stagetest.New(t, fragments...)
	return world{in, router.New(in.Env)}
}

func (w world) handle(m message.Inbound) error {
	return w.router.Handle(w.T.Context(), platform.Delivery{Body: codec.Marshal(m), Receives: 1})
}

// route hands the router a message, and requires the step of its first trace record, which it returns.
func (w world) route(m message.Inbound, want trace.Step) trace.Record {
	w.T.Helper()
	testkit.Must(w.T, w.handle(m))
	records := w.Trace(m)
	if len(records) == 0 || records[0].Step != want {
		w.T.Fatalf("the trace of %q is %+v, want it to begin with %q", m.Text, records, want)
	}
	return records[0]
}

// wantMail requires the texts of all that waits in a mailbox.
func (w world) wantMail(key ids.Session, want ...string) {
	w.T.Helper()
	var texts []string
	for _, mail := range w.Mail(key) {
		texts = append(texts, mail.Message.Text)
	}
	stagetest.Equal(w.T, "the mail of "+string(key), texts, want)
}

// wantRung requires which sessions were rung since the last look.
func (w world) wantRung(want ...ids.Session) {
	w.T.Helper()
	var rung []ids.Session
	for _, bell := range w.Bells(w.Env.Platform.Turns) {
		rung = append(rung, bell.Session)
	}
	slices.Sort(rung)
	stagetest.Equal(w.T, "the sessions that were rung", rung, want)
}

func TestAMessageIsPostedWithItsSendersRightsTracedAndRung(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	record := w.route(w.DM(owner, "one"), trace.Routed)
	w.route(w.DM(member, "two"), trace.Routed)

	w.wantMail(ownersChat, "one")
	w.wantMail(membersChat, "two")
	w.wantRung(ownersChat, membersChat)
	stagetest.Equal(t, "who is an owner", []bool{w.Mail(ownersChat)[0].Owner, w.Mail(membersChat)[0].Owner}, []bool{true, false})
	stagetest.Equal(t, "the record", []string{string(record.Session), string(record.Sender), record.Arrival.Gate},
		[]string{string(ownersChat), "1001", "no mention is needed here"})
}

func TestABindingChoosesTheAgentAndTheTraceSaysWhich(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{agents: {list: [{id: "main"}, {id: "work"}]},
		bindings: [{agentId: "work", match: {channel: "telegram", peer: {kind: "direct", id: "1002"}}}]}`)
	stagetest.Contains(t, "the reason", w.route(w.DM(member, "hello"), trace.Routed).Reason, "peer")
	w.wantMail("agent:work:telegram:direct:1002", "hello")
	w.wantMail(membersChat)
}

func TestARedeliveryOnlyRingsAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	m, command := w.DM(owner, "hello"), w.DM(owner, "/whoami")
	for range 2 {
		w.route(m, trace.Routed)
		w.route(command, trace.Command)
	}
	w.wantMail(ownersChat, "hello")
	w.WantTrace(m, trace.Routed)
	w.wantRung(ownersChat, ownersChat)
	w.WantSaid("1001")
}

func TestAWriteThatFailsLeavesOneDecisionWhetherOrNotItLanded(t *testing.T) {
	t.Parallel()
	for _, landed := range []bool{false, true} {
		w := newWorld(t)
		broken := w.Env
		broken.Platform = testkit.Intercept(broken.Platform, func(_ context.Context, writes []platform.Write, call func() error) error {
			switch {
			case writes == nil:
				return call()
			case landed:
				testkit.Must(t, call())
			}
			return platform.ErrOutage
		})
		m := w.DM(owner, "hello")
		if err := (world{w.Installation, router.New(broken)}).handle(m); !errors.Is(err, platform.ErrOutage) {
			t.Fatalf("the first delivery ended with %v", err)
		}
		w.route(m, trace.Routed)
		w.wantMail(ownersChat, "hello")
		w.WantTrace(m, trace.Routed)
		w.wantRung(ownersChat)
	}
}

func TestAHookIsNoCommandAndHasNoOwnersRights(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	m := message.Inbound{EventID: "1", Text: "/new", Hook: &message.Hook{}, Session: ownersChat}
	w.route(m, trace.Routed)
	stagetest.Equal(t, "the mail", w.Mail(ownersChat), []session.Mail{{Message: m, From: session.FromHook, Quiet: true}})
}

func TestAFloodIsLimitedForItsSenderAloneWhoIsToldOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t, noMentions, `{spiny: {floodLimit: 2}}`)
	for i, want := range []trace.Step{trace.Routed, trace.Routed, trace.Limited, trace.Limited} {
		w.route(w.InGroup(group, member, strconv.Itoa(i)), want)
	}
	w.route(w.InGroup(group, owner, "mine"), trace.Routed)
	w.wantMail(groupChat, "0", "1", "mine")
	w.WantSaid("faster than I can answer")
}

func TestABroadcastReachesAllItsAgentsAtOnceOrTheFirstOfARelay(t *testing.T) {
	t.Parallel()
	const (
		panel                    = `{agents: {list: [{id: "main"}, {id: "check"}, {id: "draft"}]}, broadcast: {strategy: %q, "telegram:-700": ["draft", "check"]}}`
		check, draft ids.Session = "agent:check:telegram:group:-700", "agent:draft:telegram:group:-700"
	)
	w := newWorld(t, noMentions, fmt.Sprintf(panel, "parallel"))
	stagetest.Equal(t, "the reason", w.route(w.InGroup(group, owner, "write"), trace.Routed).Reason, "parallel broadcast to 2 agents")
	w.wantMail(draft, "write")
	w.wantMail(check, "write")
	w.wantRung(check, draft)

	w = newWorld(t, noMentions, fmt.Sprintf(panel, "sequential"))
	w.route(w.InGroup(group, owner, "write"), trace.Routed)
	w.wantMail(check)
	w.wantRung(draft)
	stagetest.Equal(t, "the relay", w.Mail(draft)[0].Relay, &session.Relay{Later: []ids.Session{check}})

	w.route(w.InGroup(group, owner, "/new"), trace.Command)
	w.wantRung(check, draft)
	stagetest.Equal(t, "the order", w.Mail(check)[0].Order, session.OrderReset)
}
