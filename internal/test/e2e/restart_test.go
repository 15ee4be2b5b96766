package e2e

import (
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestAcknowledgedMessagesSurviveAKill(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	release := s.Hold("first")
	s.Bot.Say(owner, "first")
	s.Model.WaitRequests(1)
	followUps := numbered("follow-up %d", 10)
	for _, text := range followUps {
		s.Bot.Say(owner, text)
	}
	s.Kill()
	release()
	s.Start()
	s.Bot.Ask(owner, "last")

	all := slices.Concat([]string{"first"}, followUps, []string{"last"})
	harness.Equal(t, "model requests after the kill", s.Asked()[1:], all)
	harness.Equal(t, "replies", s.Bot.Texts(owner), slices.Concat([]string{"re: first"}, numbered("re: follow-up %d", 10), []string{"re: last"}))
	harness.Equal(t, "transcript", s.Dialogue(harness.DM(owner)), answered(all...))
}

func TestStoredReplyIsSentAfterAKillWithoutAskingAgain(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	stuck, _ := telegrammock.Hold()
	s.Bot.Script("sendMessage", stuck)
	m := s.Bot.Say(owner, "hello")
	s.Bot.WaitCalls("sendMessage", 1)
	s.Kill()
	s.Start()
	s.Await(m, trace.Delivered)

	harness.Are(t, "replies", s.Bot.Texts(owner), "re: hello")
	harness.Are(t, "model requests", s.Asked(), "hello")
}

func TestKillBetweenPartsRepeatsNoConfirmedPart(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	parts := answerInParts(s, 3)
	stuck, _ := telegrammock.Hold()
	s.Bot.Script("sendMessage", telegrammock.Pass(), stuck)
	m := s.Bot.Say(owner, "long")
	s.Bot.WaitCalls("sendMessage", 2)
	s.Kill()
	s.Start()
	s.Await(m, trace.Delivered)

	harness.Equal(t, "replies", s.Bot.Texts(owner), parts)
}

func TestTurnSurvivesAKillDuringItsRecovery(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	release := s.Hold("hello")
	s.Bot.Say(owner, "hello")
	for calls := 1; calls <= 2; calls++ {
		s.Model.WaitRequests(calls)
		s.Kill()
		s.Start()
	}
	release()
	s.Bot.Ask(owner, "next")

	harness.Are(t, "replies", s.Bot.Texts(owner), "re: hello", "re: next")
	harness.Equal(t, "transcript", s.Dialogue(harness.DM(owner)), answered("hello", "next"))
}

func TestStopInMidTurnIsCleanAndTheTurnResumes(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	release := s.Hold("slow")
	m := s.Bot.Say(owner, "slow")
	s.Model.WaitRequests(1)
	s.Stop()
	harness.Are(t, "replies before the restart", s.Bot.Texts(owner))
	harness.Lacks(t, "log", s.Gateway.Stderr(), `"level":"ERROR"`)

	release()
	s.Start()
	s.Await(m, trace.Delivered)
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: slow")
	harness.Equal(t, "transcript", s.Dialogue(harness.DM(owner)), answered("slow"))
}

func TestRedeliveredUpdateGetsOneTurn(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	u := s.Bot.DM(owner, "once")
	var copies sync.WaitGroup
	for range 5 {
		copies.Go(func() {
			if status, err := s.Bot.Post(s.URL+s.Bot.Path(), s.Bot.Secret, u); status != http.StatusOK {
				t.Errorf("a copy got %d (%v), want 200", status, err)
			}
		})
	}
	copies.Wait()
	s.Await(s.Bot.Key(u), trace.Delivered)
	s.Bot.Send(u)
	s.Restart()
	s.Bot.Send(u)
	s.Kill()
	s.Start()
	s.Bot.Send(u)
	s.Bot.Ask(owner, "last")

	harness.Are(t, "model requests", s.Asked(), "once", "last")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: once", "re: last")
}

func TestSameUpdateToTwoBotsIsAnsweredByEach(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	second := s.AddBot("second")
	s.Start()
	u := s.Bot.DM(owner, "hello")
	for _, bot := range []*harness.Bot{s.Bot, second} {
		bot.Exchange(u)
		harness.Are(t, bot.Account+"'s replies", bot.Texts(owner), "re: hello")
	}
}

func TestPollingLosesNothingToAKill(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Polling)
	release := s.Hold("confirmed")
	s.Bot.Push(s.Bot.DM(owner, "confirmed"))
	s.Bot.WaitConfirmed()
	s.Model.WaitRequests(1)
	s.Kill()
	release()

	last := s.Bot.DM(owner, "sent while down")
	s.Bot.Push(last)
	s.Start()
	s.Await(s.Bot.Key(last), trace.Delivered)
	s.Bot.WaitConfirmed()
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: confirmed", "re: sent while down")
	harness.Equal(t, "setWebhook calls", s.Bot.Calls("setWebhook"), 0)
}

func TestPolledUpdateThatWasNeverConfirmedGetsOneTurn(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.Polling)
	stuck, _ := telegrammock.Hold()
	s.Bot.Script("getUpdates", telegrammock.Pass(), stuck)
	u := s.Bot.DM(owner, "once")
	s.Bot.Push(u)
	s.Start()
	s.Await(s.Bot.Key(u), trace.Delivered)
	s.Bot.WaitCalls("getUpdates", 2)
	s.Kill()
	harness.Equal(t, "unconfirmed updates", s.Bot.Pending(), 1)

	s.Start()
	s.Bot.Push(s.Bot.DM(owner, "last"))
	s.Bot.WaitText("re: last")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: once", "re: last")
}

func TestPollingTakesOverFromAWebhook(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Bot.WaitWebhook()
	s.Configure(harness.Polling)
	s.Bot.Push(s.Bot.DM(owner, "waited"))
	s.Restart()
	harness.Equal(t, "reply", s.Bot.WaitMessages(1)[0].Text, "re: waited")
}

func TestMessageForARemovedAgentGetsANotice(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{agents: {list: [{id: "old"}]}}`)
	s.Hold("hello")
	m := s.Bot.Say(owner, "hello")
	s.Model.WaitRequests(1)
	s.Kill()
	s.Configure(`{agents: {list: [{id: "new"}]}}`)
	s.Start()
	s.Await(m, trace.Delivered)

	harness.Contains(t, "notice", s.Bot.Texts(owner)[0], `"old" is no longer configured`)
	harness.Equal(t, "next reply", s.Bot.Ask(owner, "next"), "re: next")
}
