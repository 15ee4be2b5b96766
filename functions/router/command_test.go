package router_test

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func (w world) controls(key ids.Session) session.Controls {
	w.T.Helper()
	c, err := w.Sessions.Controls(w.T.Context(), key)
	testkit.Must(w.T, err)
	return c
}

func TestASettingIsChangedAndConfirmedWithoutATurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	stagetest.Equal(t, "the reason", w.route(w.DM(member, "/think high"), trace.Command).Reason, "/think")
	w.route(w.DM(member, "/think sideways"), trace.Command)
	w.WantSaid("1002: Thinking: high", "is not a thinking level")
	stagetest.Equal(t, "the level", w.controls(membersChat).Thinking, "high")
	w.wantMail(membersChat)
	w.wantRung()
}

func TestAStopOvertakesTheMailThatWaitsAndSparesWhatFollows(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.route(w.DM(owner, "before"), trace.Routed)
	w.route(w.DM(owner, "/stop"), trace.Command)
	w.route(w.DM(owner, "after"), trace.Routed)
	w.WantSaid("Stopped. Waiting messages dropped: 1.")
	mail, controls := w.Mail(ownersChat), w.controls(ownersChat)
	stagetest.Equal(t, "which mail is stopped", []bool{controls.Halts(mail[0]), controls.Halts(mail[1])}, []bool{true, false})
}

func TestAnOrderWaitsItsTurnWithTheTextThatFollowedIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.route(w.DM(owner, "/new plan my week"), trace.Command)
	w.route(w.DM(owner, "/compact keep the dates"), trace.Command)
	w.wantMail(ownersChat, "plan my week", "keep the dates")
	mail := w.Mail(ownersChat)
	stagetest.Equal(t, "the orders", []session.Order{mail[0].Order, mail[1].Order}, []session.Order{session.OrderReset, session.OrderCompact})
	w.WantSaid()
}

func TestOnlyAnOwnerChangesASharedSession(t *testing.T) {
	t.Parallel()
	w := newWorld(t, noMentions)
	w.route(w.InGroup(group, member, "/think high"), trace.Refused)
	stagetest.Equal(t, "the level", w.controls(groupChat).Thinking, "")
	w.route(w.InGroup(group, owner, "/think low"), trace.Command)
	w.route(w.InGroup(group, member, "/think"), trace.Command)
	w.WantSaid("only an owner", "Thinking: low", "Thinking: low")
}

func TestWhatOnlyLooksLikeACommandIsText(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	forwarded := w.DM(owner, "/stop")
	forwarded.Forwarded = true
	for _, m := range []message.Inbound{forwarded, w.DM(owner, "/stop@other_bot"), w.DM(owner, "/unheard-of"), w.DM(owner, "do not /stop")} {
		w.route(m, trace.Routed)
	}
	stagetest.Equal(t, "stops", w.controls(ownersChat).Stops, 0)
	w.WantSaid()
}

func TestANoticeThatMustWaitIsLeftToARunner(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.Bot.Script("sendMessage", telegrammock.Throttle(600))
	w.route(w.DM(owner, "/whoami"), trace.Command)
	w.WantSaid()
	if bells := w.Bells(w.Env.Platform.Background); len(bells) != 1 || bells[0].Notices == "" {
		t.Errorf("the background lane has %+v", bells)
	}
}

func TestAStopEndsTheUnsentRepliesAndAResetDoesNot(t *testing.T) {
	t.Parallel()
	for command, said := range map[string]string{"/stop": "Stopped.", "/new": "owed"} {
		w := newWorld(t)
		m := w.DM(owner, command)
		cfg, err := w.Env.Config(t.Context())
		testkit.Must(t, err)
		own := w.Env.Outbox(cfg, string(ownersChat), nil)
		_, lease, err := session.NewStore(w.Env.Platform, w.Env.Now).Claim(t.Context(), ownersChat)
		testkit.Must(t, err)
		own.Fence = lease
		w.Write(own.Prepare(t.Context(), outbox.Reply{To: m.ReplyTo, Markdown: "owed", NotBefore: w.Env.Now().Add(time.Hour)}))
		testkit.Must(t, own.Dispatch(t.Context(), nil))
		testkit.Must(t, lease.Release(t.Context(), func(*session.State) {}))

		w.route(m, trace.Command)
		w.Clock.Advance(time.Hour)
		_, err = own.Line(m.ReplyTo).Flush(t.Context())
		testkit.Must(t, err)
		w.WantSaid(said)
	}
}
