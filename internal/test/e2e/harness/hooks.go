package harness

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/message"
)

// HookAnswer is what a hook answered.
type HookAnswer struct {
	Status int    `json:"-"`
	OK     bool   `json:"ok"`
	RunID  string `json:"runId"`
	Error  string `json:"error"`
}

// Key returns the key under which the run is traced.
func (a HookAnswer) Key() message.Key { return message.Key("hook/default/" + a.RunID) }

// PostHook posts a body to a hook, with headers written as "Name: value".
func PostHook(t testing.TB, url, body string, headers ...string) HookAnswer {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(body))
	testkit.Must(t, err)
	req.Header.Set("Content-Type", "application/json")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
	}
	resp, err := http.DefaultClient.Do(req)
	testkit.Must(t, err)
	defer func() { _ = resp.Body.Close() }() // it has been read
	answer := HookAnswer{Status: resp.StatusCode}
	testkit.Must(t, json.NewDecoder(resp.Body).Decode(&answer))
	return answer
}
