package e2e

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// answerInParts makes the model answer "long" with paragraphs that each need their own message.
func answerInParts(s *harness.Spiny, n int) []string {
	parts := numbered("part %d"+strings.Repeat(" word", 600), n)
	s.Answer("long", modelmock.Text(strings.Join(parts, "\n\n")))
	return parts
}

func TestSendWithUnknownOutcomeIsRepeatedOnlyOnce(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Bot.Script("sendMessage", telegrammock.Drop(), telegrammock.Drop())
	m := s.Bot.Say(owner, "hello")
	s.Bot.Ask(owner, "next")

	harness.Are(t, "replies", s.Bot.Texts(owner), "re: hello", "re: hello", "re: next")
	harness.Are(t, "steps", s.Steps(m), trace.Routed, trace.Answered, trace.Retrying, trace.Unconfirmed)
}

func TestThrottledPartWaitsAndRepeatsNoOther(t *testing.T) {
	t.Parallel()
	// The chat's line sits out a short wait, and is rung for again after a long one.
	for _, seconds := range []int{2, 4} {
		wait := time.Duration(seconds) * time.Second
		t.Run(wait.String(), func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t)
			parts := answerInParts(s, 3)
			s.Bot.Script("sendMessage", telegrammock.Pass(), telegrammock.Throttle(seconds))
			m := s.Bot.Say(owner, "long")
			s.Bot.Ask(owner, "next")

			harness.Equal(t, "replies", s.Bot.Texts(owner), append(parts, "re: next"))
			if took := s.Await(m, trace.Delivered).At.Sub(s.Await(m, trace.Answered).At); took < wait {
				t.Errorf("delivered after %s, although Telegram asked for %s", took, wait)
			}
		})
	}
}

func TestRejectedReplyIsRecordedAndBlocksNothing(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Bot.Script("sendMessage", telegrammock.Blocked())
	harness.Contains(t, "reason", s.Await(s.Bot.Say(owner, "hello"), trace.Rejected).Reason, "blocked by the user")
	s.Restart()
	s.Bot.Ask(owner, "next")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: next")
}

func TestLongRepliesArriveWhole(t *testing.T) {
	t.Parallel()
	prose, code := strings.Repeat("some words ", 330), strings.Repeat("if a < b && c > d {}\n", 60)
	label := strings.Repeat("label <&> ", 30) + "end"
	s := harness.Start(t)
	// The mock refuses a message that is too long or badly formed.
	for _, c := range []struct{ name, markdown, visible, markup string }{
		{name: "code", markdown: prose + "\n\n```go\n" + code + "```\n\n" + prose, visible: prose + code + prose, markup: "<pre>"},
		{name: "link", markdown: prose + prose[:330] + "[" + label + "](https://example.com/?a=1&b=2) " + prose,
			visible: prose + prose[:330] + label + prose, markup: `href="https://example.com/?a=1&amp;b=2"`},
		{name: "no spaces", markdown: strings.Repeat("abcde", 1000)},
		{name: "emoji", markdown: strings.Repeat("😀", 3000)},
		{name: "CJK", markdown: strings.Repeat("龍蝦", 2500)},
	} {
		s.Answer(c.name, modelmock.Text(c.markdown))
		parts := s.Bot.Exchange(s.Bot.DM(owner, c.name))
		var visible, raw strings.Builder
		for _, part := range parts {
			visible.WriteString(part.Text)
			raw.WriteString(part.Raw)
			harness.Equal(t, c.name+": sent as HTML", part.HTML, true)
		}
		if len(parts) < 2 || len(parts) > 3 {
			t.Errorf("%s: %d parts, want 2 or 3", c.name, len(parts))
		}
		harness.Equal(t, c.name, withoutSpace(visible.String()), withoutSpace(cmp.Or(c.visible, c.markdown)))
		harness.Contains(t, c.name, raw.String(), c.markup)
	}
	harness.Equal(t, "sends, refused ones included", s.Bot.Calls("sendMessage"), len(s.Bot.Messages()))
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }

func TestOnlyThePartWithRefusedMarkupGoesAsPlainText(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	parts := answerInParts(s, 3)
	s.Bot.Script("sendMessage", telegrammock.Pass(), telegrammock.BadMarkup())
	var html []bool
	for _, m := range s.Bot.Exchange(s.Bot.DM(owner, "long")) {
		html = append(html, m.HTML)
	}
	harness.Are(t, "sent as HTML", html, true, false, true)
	harness.Equal(t, "replies", s.Bot.Texts(owner), parts)
}

func TestEveryPartStaysInItsTopic(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{channels: {telegram: {requireMention: false}}}`)
	answerInParts(s, 2)
	type place struct {
		Chat          int64
		Thread, Quote int
	}
	for topic, thread := range map[int]int{1: 0, 55: 55} {
		u := s.Bot.Topic(team, topic, owner, "long")
		var got []place
		for _, m := range s.Bot.Exchange(u) {
			got = append(got, place{m.Chat, m.Thread, m.Quote})
		}
		harness.Are(t, "places", got, place{team, thread, u.Message.ID}, place{team, thread, 0})
		harness.Equal(t, "session", s.Await(s.Bot.Key(u), trace.Routed).Session,
			ids.Session(fmt.Sprintf("agent:main:telegram:group:%d:topic:%d", team, topic)))
	}
}

func TestReplyToADeletedTopicGoesNowhereElse(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{channels: {telegram: {requireMention: false}}}`)
	s.Bot.Script("sendMessage", telegrammock.Refuse(http.StatusBadRequest, "Bad Request: message thread not found"))
	s.Await(s.Bot.Send(s.Bot.Topic(team, 55, owner, "hello")), trace.Rejected)
	harness.Are(t, "messages", s.Bot.Messages())
}

func TestTypingShowsWhereTheAnswerWillCome(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{channels: {telegram: {requireMention: false}}}`)
	release := s.Hold("slow")
	m := s.Bot.Send(s.Bot.Topic(team, 55, owner, "slow"))
	s.Bot.Wait("typing", func() bool { return len(s.Bot.Typing()) > 0 })
	harness.Equal(t, "typing", s.Bot.Typing()[0], telegrammock.Typing{Chat: team, Thread: 55})
	release()
	s.Await(m, trace.Delivered)
}
