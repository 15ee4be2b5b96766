package queue

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/session"
)

var start = time.Date(2091, 1, 1, 0, 0, 0, 0, time.UTC)

// mailbox reads words such as "a1 b1 a2!" as mail, a second apart. The letter is the sender and the
// digit the chat. A "!" makes an order, and a "*" mail that no person wrote.
func mailbox(words string) (waiting []session.Waiting) {
	for i, word := range strings.Fields(words) {
		w := session.Waiting{Value: session.Mail{Message: message.Inbound{
			Text: word, Sender: message.Sender{ID: ids.User(word[:1])}, ReceivedAt: start.Add(time.Duration(i) * time.Second),
			Origin: message.Origin{Channel: ids.Telegram}, ReplyTo: message.Address{Chat: ids.Chat(word[1:2])},
		}}}
		w.Key.Sort = fmt.Sprintf("%03d", i)
		switch word[2:] {
		case "!":
			w.Value.Order = session.OrderCompact
		case "*":
			w.Value.From = session.FromCron
		}
		waiting = append(waiting, w)
	}
	return waiting
}

func words(waiting []session.Waiting) string {
	var all []string
	for _, w := range waiting {
		all = append(all, w.Value.Message.Text)
	}
	return strings.Join(all, " ")
}

func rules(t *testing.T, settings string) Rules {
	t.Helper()
	cfg := stagetest.New(t, "{messages: "+settings+"}").Config
	return Rules{Config: cfg, Agent: cfg.DefaultAgent()}
}

func TestWhichMailSharesATurn(t *testing.T) {
	t.Parallel()
	collect, followup := rules(t, `{queue: {mode: "collect"}}`), rules(t, `{queue: {mode: "followup"}}`)
	bursts := rules(t, `{queue: {mode: "followup"}, inbound: {debounceMs: 1500}}`)
	for _, c := range []struct {
		rules         Rules
		waiting, want string
	}{
		{collect, "a1 b1 a1", "a1 b1 a1"},
		{collect, "a1 b2 c1* d1", "a1 d1"},
		{collect, "a1 b1 c2! d1", "a1 b1"},
		{collect, "a1* b1", "a1*"},
		{collect, strings.Repeat("a1 ", 30), strings.TrimSpace(strings.Repeat("a1 ", maxGathered))},
		{followup, "a1 b1", "a1"},
		{bursts, "a1 b1 c2 d1", "a1 b1"},
	} {
		stagetest.Equal(t, c.waiting, words(c.rules.Gather(mailbox(c.waiting))), c.want)
	}
}

func TestOthersGoAheadOfOnePersonsBacklog(t *testing.T) {
	t.Parallel()
	for waiting, want := range map[string]string{
		strings.Repeat("a1 ", maxGathered) + "b1":       "a1",
		strings.Repeat("a1 ", maxGathered+1) + "b1":     "b1",
		strings.Repeat("a1 ", LookAhead+1) + "b1":       "b1",
		strings.Repeat("a1 ", maxGathered+1) + "c1! b1": "a1",
	} {
		all := mailbox(waiting)
		due, err := Due(func(limit int) ([]session.Waiting, error) { return all[:min(len(all), cmp.Or(limit, len(all)))], nil })
		testkit.Must(t, err)
		stagetest.Equal(t, waiting, words(due[:1]), want)
	}
}

func TestTheCapTakesFromWhoeverHasTheMostInThatChat(t *testing.T) {
	t.Parallel()
	waiting := mailbox("b1 a1 c2 a1 c2 d1* a1 e1")
	for drop, want := range map[string][]session.Waiting{"old": {waiting[1], waiting[3]}, "new": {waiting[3], waiting[6]}} {
		over, counted := rules(t, `{queue: {cap: 3, drop: "`+drop+`"}}`).OverCap(waiting[0].Value, waiting)
		stagetest.Equal(t, "dropping the "+drop, over, want)
		stagetest.Equal(t, "mail that was counted", counted, 5)
	}
}

func TestAStopDropsOnlyWhatPeopleWroteBeforeIt(t *testing.T) {
	t.Parallel()
	waiting := mailbox("a1 b1! c1* d1")
	waiting[3].Value.Stops = 1
	stagetest.Equal(t, "dropped", words(Rules{Controls: session.Controls{Stops: 1}}.Stopped(waiting)), "a1")
}
