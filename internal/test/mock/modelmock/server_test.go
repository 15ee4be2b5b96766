package modelmock_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

// complaints counts the failures that the server reports, instead of failing the test.
type complaints struct {
	testing.TB
	count atomic.Int32
}

func (c *complaints) Errorf(string, ...any) { c.count.Add(1) }

const valid = `{"model":"m","max_tokens":9,"stream":true,"messages":[{"role":"user","content":"hi"}]}`

var paths = []string{"/v1/messages", "/v1/chat/completions"}

func post(t *testing.T, url, key, body string) int {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		t.Error(err)
		return 0
	}
	req.Header = http.Header{"Authorization": {"Bearer " + key}, "Content-Type": {"application/json"}, "Anthropic-Version": {"2023-06-01"}}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Error(err)
		return 0
	}
	defer res.Body.Close()
	return res.StatusCode
}

func TestMalformedRequestsAreRefused(t *testing.T) {
	for name, edit := range map[string][2]string{
		"no model":        {`"model":"m",`, ``},
		"unknown field":   {`"model"`, `"colour":1,"model"`},
		"not streamed":    {`true`, `false`},
		"no messages":     {`{"role":"user","content":"hi"}`, ``},
		"no content":      {`,"content":"hi"`, ``},
		"blank block":     {`"hi"`, `[{"type":"text","text":"a"},{"type":"text","text":" "}]`},
		"assistant first": {`[`, `[{"role":"assistant","content":"a"},`},
		"assistant last":  {`]`, `,{"role":"assistant","content":"a"}]`},
		"user twice":      {`]`, `,{"role":"user","content":"a"}]`},
	} {
		for _, path := range paths {
			tb := &complaints{TB: t}
			server := modelmock.New(tb)
			status := post(t, server.URL()+path, modelmock.Key, strings.Replace(valid, edit[0], edit[1], 1))
			if status != http.StatusBadRequest || tb.count.Load() != 1 || len(server.Requests()) != 0 {
				t.Errorf("%s at %s: status %d, %d complaints", name, path, status, tb.count.Load())
			}
		}
	}
}

func TestWrongKeyIsRefused(t *testing.T) {
	server := modelmock.New(t)
	for _, path := range paths {
		if status := post(t, server.URL()+path, "other", valid); status != http.StatusUnauthorized {
			t.Errorf("%s: status %d", path, status)
		}
	}
}

func TestHeldRequestIsRecordedAndThenAnswered(t *testing.T) {
	for _, path := range paths {
		server := modelmock.New(t)
		release, status := make(chan struct{}), make(chan int, 1)
		server.Script(modelmock.Response{Hold: release})
		go func() { status <- post(t, server.URL()+path, modelmock.Key, valid) }()
		if got := server.WaitRequests(1)[0]; got.LastUserText() != "hi" || string(got.Body) != valid || len(status) > 0 {
			t.Errorf("%s: recorded %+v; %d answers before the release", path, got, len(status))
		}
		close(release)
		if got := <-status; got != http.StatusOK {
			t.Errorf("%s: status %d", path, got)
		}
		server.WaitIdle()
	}
}

func TestToolRulesAreEnforced(t *testing.T) {
	const start = `{"model":"m","max_tokens":9,"stream":true,"messages":[{"role":"user","content":"hi"},`
	const result, call = `{"type":"tool_result","tool_use_id":"id1","content":"ok"}`, `{"type":"tool_use","id":"id1","name":"f","input":{"n":1}}`
	const message, function = `{"role":"tool","tool_call_id":"id1","content":"ok"}`, `{"type":"function","id":"id1","function":{"name":"f","arguments":"{}"}}`
	for _, api := range []struct {
		path, body string
		edits      [][2]string
	}{{
		paths[0],
		start + `{"role":"assistant","content":[` + call + `]},{"role":"user","content":[` + result + `]}],` +
			`"tools":[{"name":"f","input_schema":{"type":"object"}}]}`,
		[][2]string{
			{result, `{"type":"text","text":"a"}`}, {result, `{"type":"text","text":"a"},` + result}, {result, result + "," + result},
			{call, `{"type":"text","text":"a"}`}, {`{"n":1}`, `[]`}, {`{"name":"f","input_schema":{"type":"object"}}`, ``},
		},
	}, {
		paths[1],
		start + `{"role":"assistant","tool_calls":[` + function + `]},` + message + `],` +
			`"tools":[{"type":"function","function":{"name":"f","parameters":{"type":"object"}}}]}`,
		[][2]string{
			{message, `{"role":"user","content":"a"}`}, {message, `{"role":"user","content":"a"},` + message}, {message, message + "," + message},
			{`"tool_calls":[` + function + `]`, `"content":"a"`}, {`"{}"`, `"{"`}, {`,"content":"ok"`, ``},
		},
	}} {
		server := modelmock.New(&complaints{TB: t})
		if status := post(t, server.URL()+api.path, modelmock.Key, api.body); status != http.StatusOK {
			t.Errorf("a valid request at %s: status %d", api.path, status)
		}
		for _, edit := range append(api.edits, [][2]string{{"id1", "id.1"}, {"id1", strings.Repeat("x", 41)}, {`"f"`, `"f g"`}, {"object", "array"}}...) {
			if status := post(t, server.URL()+api.path, modelmock.Key, strings.ReplaceAll(api.body, edit[0], edit[1])); status != http.StatusBadRequest {
				t.Errorf("%s to %s at %s: status %d", edit[0], edit[1], api.path, status)
			}
		}
	}
}
