package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const servedToken = "served-token-5c1e9b07d4a2"

// startServing starts a gateway with two agents and a known token.
func startServing(t *testing.T, fragments ...string) *harness.Spiny {
	t.Helper()
	s := harness.New(t, `{agents: {list: [{id: "main"}, {id: "work"}]}}`)
	s.Configure(fragments...)
	s.Env["OPENCLAW_GATEWAY_TOKEN"] = servedToken
	s.Start()
	return s
}

type completion struct {
	Status  int
	Session ids.Session
	ID      string
	Choices []struct{ Message, Delta struct{ Content string } }
	Usage   struct {
		Total int `json:"total_tokens"`
	}
	Error struct{ Message, Type, Param string }
}

func postCompletion(t *testing.T, s *harness.Spiny, body string, headers ...string) *http.Response {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+"/v1/chat/completions", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	r.Header.Set("Authorization", "Bearer "+servedToken)
	r.Header.Set("Content-Type", "application/json")
	for _, header := range headers {
		if name, value, ok := strings.Cut(header, ": "); ok {
			r.Header.Set(name, value)
		}
	}
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

func complete(t *testing.T, s *harness.Spiny, body string, headers ...string) completion {
	t.Helper()
	response := postCompletion(t, s, body, headers...)
	defer response.Body.Close()
	c := completion{Status: response.StatusCode, Session: ids.Session(response.Header.Get("X-Openclaw-Session-Key"))}
	if err := json.NewDecoder(response.Body).Decode(&c); err != nil {
		t.Fatalf("status %d: %v", c.Status, err)
	}
	return c
}

func saying(text, fields string) string {
	return fmt.Sprintf(`{%s"messages": [{"role": "user", "content": %q}]}`, fields, text)
}

// readChunks joins a stream's deltas, and gives seen the text so far after each.
func readChunks(t *testing.T, body io.Reader, seen func(string)) (text string, last completion, done bool) {
	t.Helper()
	for lines := bufio.NewScanner(body); lines.Scan(); {
		data, ok := strings.CutPrefix(lines.Text(), "data: ")
		if done = done || data == "[DONE]"; done || !ok {
			continue
		}
		last = completion{}
		if err := json.Unmarshal([]byte(data), &last); err != nil {
			t.Fatal(err)
		}
		for _, choice := range last.Choices {
			text += choice.Delta.Content
			seen(text)
		}
	}
	return text, last, done
}

func TestCompletionsChooseAgentAndSession(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	for _, c := range []struct{ fields, header, session string }{
		{`"model": "openclaw",`, "", "agent:main:openai:"},
		{`"model": "openclaw/default",`, "", "agent:main:openai:"},
		{`"model": "openclaw:Work",`, "", "agent:work:openai:"},
		{`"model": "agent:work",`, "", "agent:work:openai:"},
		{`"model": "openclaw/work", "user": "Owner",`, "", "agent:work:openai-user:owner"},
		{`"model": "gpt-4o",`, "x-openclaw-agent-id: work", "agent:work:openai:"},
		{`"model": "openclaw/main",`, "x-openclaw-agent: work", "agent:work:openai:"},
		{`"model": "openclaw", "user": "owner",`, "x-openclaw-session-key: agent:work:desk", "agent:work:desk"},
	} {
		got := complete(t, s, saying("hello", c.fields), c.header)
		harness.Contains(t, c.fields+" "+got.Error.Message, string(got.Session), c.session)
		harness.Equal(t, "reply", got.Choices[0].Message.Content, "re: hello")
		harness.Equal(t, "transcript", s.Dialogue(got.Session), answered("hello"))
	}
}

func TestCompletionsGiveContextToAFreshSessionOnly(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	const request = `{"user": %q, "messages": [{"role": "system", "content": "Be terse."}, {"role": "user", "content": "earlier"},
		{"role": "assistant", "content": "noted"}, {"role": "user", "content": [{"type": "text", "text": "now"}]}]}`
	for range 2 {
		harness.Equal(t, "reply", complete(t, s, fmt.Sprintf(request, "owner")).Choices[0].Message.Content, "re: now")
	}
	asked := s.Model.WaitRequests(2)
	harness.Contains(t, "first turn", asked[0].LastUserText(), "Be terse.", "earlier", "noted")
	harness.Lacks(t, "second turn", asked[1].LastUserText(), "Be terse.", "earlier", "noted")
}

func TestCompletionsRefuseWhatTheyCannotDo(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	for _, c := range []struct {
		body, header string
		status       int
		says         string
	}{
		{saying("x", ""), "Authorization: Bearer wrong", 401, "token"},
		{saying("x", `"model": "gpt-4o",`), "", 404, "/v1/models"},
		{saying("x", `"model": "openclaw/absent",`), "", 404, "absent"},
		{saying("x", `"n": 2,`), "", 400, "one answer"},
		{saying("x", `"tools": [{"type": "function"}],`), "", 400, "tools"},
		{saying("x", ""), "x-openclaw-session-key: subagent:1", 400, "reserved"},
		{saying("x", ""), "x-openclaw-session-key: agent:main:acp:1", 400, "reserved"},
		{saying("x", `"model": "agent:work",`), "x-openclaw-session-key: agent:main:main", 400, "belongs to"},
		{saying(" ", ""), "", 400, "nothing to answer"},
		{`{"messages": [{"role": "user", "content": [{"type": "image_url"}]}]}`, "", 400, "image_url"},
		{`{"messages": `, "", 400, "JSON"},
	} {
		got := complete(t, s, c.body, c.header)
		harness.Equal(t, "status for "+c.body, got.Status, c.status)
		harness.Contains(t, "error", got.Error.Message, c.says)
	}
	harness.Are(t, "model requests", s.Asked())

	off := startServing(t, `{gateway: {http: {endpoints: {chatCompletions: {enabled: false}}}}}`)
	harness.Contains(t, "error", complete(t, off, saying("x", "")).Error.Message, "chatCompletions.enabled")
}

func TestCompletionsRunOnceForAnIdempotencyKey(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	first := complete(t, s, saying("once", ""), "Idempotency-Key: k1")
	harness.Equal(t, "repeated answer", complete(t, s, saying("once", ""), "Idempotency-Key: k1"), first)
	harness.Equal(t, "another request", complete(t, s, saying("other", ""), "Idempotency-Key: k1").Choices[0].Message.Content, "re: other")
	harness.Are(t, "model requests", s.Asked(), "once", "other")
}

func TestCompletionsStreamWhileTheModelWrites(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	gate := make(chan struct{})
	const opening = "The first words of a long answer, which arrive"
	s.Answer("go", modelmock.Response{
		Deltas: []string{opening, " early."}, Gates: map[int]<-chan struct{}{1: gate}, Usage: transcript.Usage{Input: 7, Output: 5},
	})
	response := postCompletion(t, s, saying("go", `"stream": true, "stream_options": {"include_usage": true},`))
	defer response.Body.Close()
	opened := false
	text, last, done := readChunks(t, response.Body, func(text string) {
		if text != "" && !opened {
			opened = true
			close(gate)
		}
	})
	harness.Equal(t, "text", text, opening+" early.")
	harness.Equal(t, "tokens", last.Usage.Total, 12)
	harness.Equal(t, "ended", done, true)
}

func TestCompletionsReportAFailedTurnAsAnError(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	s.Answer("fail", modelmock.Response{Status: http.StatusBadRequest, Message: "not today"})
	got := complete(t, s, saying("fail", ""))
	harness.Equal(t, "status", got.Status, http.StatusBadGateway)
	harness.Equal(t, "type", got.Error.Type, "server_error")

	response := postCompletion(t, s, saying("fail", `"stream": true,`))
	defer response.Body.Close()
	text, last, done := readChunks(t, response.Body, func(string) {})
	harness.Equal(t, "text", text, "")
	harness.Equal(t, "streamed error", last.Error, got.Error)
	harness.Equal(t, "ended", done, false)
}

func TestCompletionsStreamAcrossARetryAndAToolStep(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	const opening = "Let me look at the file before I answer that."
	seen := make(chan struct{})
	read := modelmock.Calls(modelmock.Call{Name: "read", Arguments: `{"path": "AGENTS.md"}`})
	read.Deltas, read.Usage = []string{opening}, transcript.Usage{Input: 10, Output: 1}
	s.Model.Script(
		modelmock.Response{Deltas: []string{opening, ""}, Gates: map[int]<-chan struct{}{1: seen}, Ending: modelmock.Drop},
		read,
		modelmock.Response{Deltas: []string{"It is ", "fine."}, Usage: transcript.Usage{Input: 20, Output: 2}},
	)
	response := postCompletion(t, s, saying("look", `"stream": true, "stream_options": {"include_usage": true},`))
	defer response.Body.Close()
	release := sync.OnceFunc(func() { close(seen) })
	text, last, _ := readChunks(t, response.Body, func(text string) {
		if text == opening {
			release()
		}
	})
	harness.Equal(t, "text", text, opening+"\n\nIt is fine.")
	harness.Equal(t, "tokens", last.Usage.Total, 33)
}
