//go:build live

package live

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/spend"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const owner = 1001

func TestMain(m *testing.M) { harness.Main(m) }

// serveModel returns the address at which the model will listen once it is loaded.
func serveModel(t *testing.T) string {
	command := os.Getenv("SPINY_LIVE_SERVER")
	if command == "" {
		t.Fatal("$SPINY_LIVE_SERVER is not set; run make test-live")
	}
	port := strconv.Itoa(harness.FreePort(t))
	server := exec.CommandContext(t.Context(), "sh", "-c", "exec "+command+" --host 127.0.0.1 --port "+port)
	server.Stderr = t.Output()
	testkit.Must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // it is killed as the test ends
	return net.JoinHostPort("127.0.0.1", port)
}

// install returns an installation whose model is loaded, the model's address, and the requests that it gets.
func install(t *testing.T, fragments ...string) (*harness.Spiny, string, <-chan []byte) {
	address := serveModel(t)
	front, requests := record(t, address)
	s := harness.New(t, append(fragments, fmt.Sprintf(`{
		agents: {defaults: {model: "live/smollm2", skipBootstrap: true, models: {"live/smollm2": {params: {temperature: 0}}}}},
		models: {providers: {live: {baseUrl: "%s/v1", timeoutSeconds: 600, models: [
			{id: "smollm2", contextWindow: 32768, maxTokens: 24, cost: {input: 1, output: 1}},
		]}}},
		tools: {deny: ["*"]},
	}`, front))...)
	s.Wait("the model to load", func() bool {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address+"/v1/models", nil)
		testkit.Must(t, err)
		response, err := http.DefaultClient.Do(request)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	return s, address, requests
}

func TestConversationWithARealModel(t *testing.T) {
	s, address, requests := install(t)
	s.Start()

	t.Logf("terminal: %s", s.Run("agent", "-m", "Say hello."))
	first := s.Bot.Ask(owner, "What is the capital of France?")
	t.Logf("first: %s", first)
	harness.Contains(t, "first answer", first, "Paris")
	before := s.Session(harness.DM(owner)).Spent.ContextTokens
	followUp := s.Bot.Say(owner, "Which river flows through that city?")
	s.Await(followUp, trace.Answered)
	s.Await(followUp, trace.Delivered)
	t.Logf("chat: %q", s.Bot.Texts(owner))

	// The gateway's answers are what the model says when asked the same directly, in one piece.
	<-requests
	question, again := <-requests, <-requests
	harness.Contains(t, "the follow-up's request", string(again), "capital of France", "Which river")
	events := s.Transcript(harness.DM(owner))
	harness.Equal(t, "first answer", events[1].Content, askDirectly(t, address, question))
	harness.Equal(t, "second answer", events[3].Content, askDirectly(t, address, again))

	total := harness.JSON[struct{ Total spend.Totals }](s, "usage", "--days", "2").Total
	if after := s.Session(harness.DM(owner)).Spent.ContextTokens; total.Calls != 3 || total.USD <= 0 || after <= before {
		t.Errorf("the spend is %+v, and the context went from %d to %d tokens", total, before, after)
	}
}

// record passes requests on to the model, and returns its own URL and their bodies.
func record(t *testing.T, address string) (string, <-chan []byte) {
	bodies := make(chan []byte, 16)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			t.Error(err)
		}
		bodies <- body
		r.Body = io.NopCloser(bytes.NewReader(body))
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	return front.URL, bodies
}

// askDirectly keeps the request's fields as they are: a client's own type would drop a temperature of 0.
func askDirectly(t *testing.T, address string, body []byte) string {
	var fields map[string]json.RawMessage
	testkit.Must(t, json.Unmarshal(body, &fields))
	delete(fields, "stream")
	delete(fields, "stream_options")
	body, err := json.Marshal(fields)
	testkit.Must(t, err)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+address+"/v1/chat/completions", bytes.NewReader(body))
	testkit.Must(t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	testkit.Must(t, err)
	defer response.Body.Close()
	var answer struct {
		Choices []struct{ Message struct{ Content string } }
	}
	testkit.Must(t, json.NewDecoder(response.Body).Decode(&answer))
	return strings.TrimSpace(answer.Choices[0].Message.Content)
}
