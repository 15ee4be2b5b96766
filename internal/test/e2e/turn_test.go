package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestConversationKeepsItsHistory(t *testing.T) {
	t.Parallel()
	for api, fragment := range map[config.API]string{config.AnthropicMessages: "{}", config.OpenAICompletions: harness.OpenAI} {
		t.Run(string(api), func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t, fragment)
			first := s.Bot.Say(owner, "one")
			s.Await(first, trace.Delivered)
			s.Restart()
			s.Bot.Ask(owner, "two")

			harness.Are(t, "replies", s.Bot.Texts(owner), "re: one", "re: two")
			harness.Are(t, "steps", s.Steps(first), trace.Routed, trace.Answered, trace.Delivered)
			harness.Equal(t, "transcript", s.Dialogue(harness.DM(owner)), answered("one", "two"))
			request := s.Model.WaitRequests(2)[1]
			harness.Equal(t, "API", request.API, api)
			harness.Are(t, "history", shown(request), "one", "re: one", "two")
		})
	}
}

func shown(r modelmock.Request) []string {
	var lines []string
	for _, m := range r.Messages {
		lines = append(lines, harness.Said(m.Text))
	}
	return lines
}

func TestNoReplySendsNothing(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Answer("thanks", modelmock.Text("NO_", "REPLY\n"))
	thanks := s.Bot.Say(owner, "thanks")
	s.Bot.Ask(owner, "next")

	harness.Are(t, "replies", s.Bot.Texts(owner), "re: next")
	harness.Are(t, "steps", s.Steps(thanks), trace.Routed, trace.Silent)
}

func TestFailingModelGivesOnePlainLine(t *testing.T) {
	t.Parallel()
	const providerWords = "upstream stack trace"
	for name, c := range map[string]struct {
		response modelmock.Response
		calls    int
		advice   string
	}{
		"bad key":       {modelmock.Response{Status: http.StatusUnauthorized, Message: providerWords}, 1, "Check the API key"},
		"overloaded":    {modelmock.Response{Status: http.StatusServiceUnavailable, Message: providerWords}, 3, "overloaded"},
		"broken stream": {modelmock.Response{Deltas: []string{providerWords}, Ending: modelmock.Drop}, 3, "connection"},
		"empty answer":  {modelmock.Response{}, 1, "empty answer"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t)
			s.Answer("doomed", c.response)
			notice := s.Bot.Ask(owner, "doomed")
			harness.Contains(t, "notice", notice, c.advice)
			harness.Lacks(t, "notice", notice, "\n", providerWords)
			harness.Equal(t, "model calls", len(s.Asked()), c.calls)

			s.Bot.Ask(owner, "next")
			harness.Are(t, "replies", s.Bot.Texts(owner), notice, "re: next")
			harness.Lacks(t, "next request", string(s.Model.Requests()[c.calls].Body), c.advice, providerWords)
		})
	}
}

func TestHungModelTimesOutAndFreesTheSession(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{agents: {defaults: {timeoutSeconds: 4}}}`)
	s.Answer("hang", modelmock.Hang())
	s.Bot.Say(owner, "hang")
	harness.Equal(t, "next reply", s.Bot.Ask(owner, "next"), "re: next")
	harness.Contains(t, "notice", s.Bot.Texts(owner)[0], "did not finish within 4s", "timeoutSeconds")
}

func TestSlowTurnDelaysNeitherWebhooksNorOtherChats(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	release := s.Hold("slow")
	s.Bot.Say(owner, "slow")
	s.Model.WaitRequests(1)
	behind := s.Bot.Say(owner, "behind")
	s.Await(behind, trace.Routed)

	harness.Equal(t, "other chat's reply", s.Bot.Ask(guest, "quick"), "re: quick")
	harness.Are(t, "model requests", s.Asked(), "slow", "quick")
	release()
	s.Await(behind, trace.Delivered)
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: slow", "re: behind")
}

func TestManyChatsEachKeepTheirOrder(t *testing.T) {
	t.Parallel()
	const chats, each = 8, 5
	s := harness.Start(t)
	for n := 1; n <= each; n++ {
		for chat := int64(1); chat <= chats; chat++ {
			s.Bot.Say(chat, fmt.Sprintf("chat %d says %d", chat, n))
		}
	}
	s.Bot.WaitMessages(chats * each)
	for chat := int64(1); chat <= chats; chat++ {
		harness.Equal(t, "replies", s.Bot.Texts(chat), numbered(fmt.Sprintf("re: chat %d says %%d", chat), each))
	}
}

func TestFullWindowRollsTheTranscript(t *testing.T) {
	t.Parallel()
	const window = 4000
	s := harness.Start(t, fmt.Sprintf(`{
		agents: {defaults: {skipBootstrap: true}},
		models: {providers: {mock: {models: [{id: "model", contextWindow: %d}]}}},
		tools: {allow: ["read"]}, // the window is to fill with talk, not with schemas
	}`, window))
	messages := numbered("message %d"+strings.Repeat(" word", 80), 24)
	for _, m := range messages {
		s.Bot.Say(owner, m)
	}
	s.Bot.WaitMessages(len(messages))

	dialogue := answered(messages...)
	harness.Equal(t, "events of all parts", s.Dialogue(harness.DM(owner)), dialogue)
	if parts := s.Session(harness.DM(owner)).Transcript.Part; parts < 3 || parts > len(messages)/3 {
		t.Errorf("%d turns made %d parts, want a roll every few turns", len(messages), parts)
	}
	isSummary := func(r modelmock.Request) bool { return strings.HasPrefix(r.System, "Summarise") }
	for i, request := range slices.DeleteFunc(s.Model.Requests(), isSummary) {
		got, sofar := shown(request), dialogue[:2*i+1]
		if len(got) < min(5, len(sofar)) {
			t.Errorf("request %d shows %d events, want the last two turns at least", i, len(got))
		}
		harness.Equal(t, "history", got, sofar[len(sofar)-len(got):])
		if size := len(request.Body); size > 3*window {
			t.Errorf("request %d has %d bytes, too many for %d tokens", i, size, window)
		}
	}
}

func TestMessageTooLargeForTheWindowLeavesTheHistoryAlone(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.OpenAI, `{tools: {allow: ["read"]}}`, `{models: {providers: {mock: {models: [{id: "model", contextWindow: 8000}]}}}}`)
	s.Bot.Ask(owner, "remember this")
	huge := strings.Repeat("x", 100_000)
	s.Answer(huge, modelmock.Response{Status: http.StatusBadRequest, Code: "context_length_exceeded"})
	harness.Contains(t, "notice", s.Bot.Ask(owner, huge), "Send a shorter message")

	s.Bot.Ask(owner, "what was it?")
	request := s.Model.WaitRequests(3)[2]
	harness.Are(t, "history", shown(request), "remember this", "re: remember this", "what was it?")
	harness.Lacks(t, "next request", string(request.Body), huge[:100])
}

func TestRollKeepsALongLastAnswer(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{
		agents: {defaults: {skipBootstrap: true}},
		models: {providers: {mock: {models: [{id: "model", contextWindow: 8000}]}}},
		tools: {allow: ["read"]},
	}`)
	essay := strings.Repeat("x", 10_000)
	s.Answer("an essay", modelmock.Text(essay))
	s.Answer("another", modelmock.Text(essay))
	for _, text := range []string{"an essay", "another", "shorten that"} {
		s.Bot.Ask(owner, text)
	}
	harness.Are(t, "history", shown(s.Model.WaitRequests(4)[3]), "another", essay, "shorten that")
}
