package e2e

import (
	"fmt"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func (s slackGateway) fromBot(text string) slackmock.Event {
	e := s.app.Mention("C1", "UOTHERBOT", text)
	e.BotID = "BOTHER"
	return e
}

func TestOtherBotsAreRefusedByDefault(t *testing.T) {
	s := startSlack(t, "http", `{}`)
	e := s.fromBot("hello")
	s.post(e)
	s.Await(e.Key("default"), trace.Refused)
	harness.Equal(t, "model calls", len(s.Model.Requests()), 0)
}

func TestBotsStopUntilAPersonWrites(t *testing.T) {
	s := startSlack(t, "http", `{allowBots: true}`)
	for round := range 2 {
		for n := range 4 {
			s.ask(s.fromBot(fmt.Sprint("ping ", n)))
		}
		s.post(s.app.Echo(s.app, s.app.Messages()[0]))
		s.Restart() // the count is stored, and does not depend on the pace

		branch := s.fromBot("in a thread")
		branch.Thread = s.app.Messages()[0].TS
		for _, e := range []slackmock.Event{s.fromBot("again"), branch} {
			s.post(e)
			s.Await(e.Key("default"), trace.Refused)
		}
		harness.Equal(t, "replies", len(s.app.Messages()), 4*(round+1))

		person := s.app.Say("C1", "U1", "not for the bot")
		s.post(person)
		s.Await(person.Key("default"), trace.NotMentioned)
	}
}
