package mcp

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/stage"
)

func TestMain(m *testing.M) {
	if os.Getenv("BE_SERVER") == "" {
		os.Exit(m.Run())
	}
	_ = shop(func() {}).Run(context.Background(), &sdk.StdioTransport{})
	time.Sleep(time.Minute) // a server that does not leave when its input closes
}

func shop(onBuy func()) *sdk.Server {
	s := sdk.NewServer(&sdk.Implementation{Name: "shop"}, nil)
	add := func(name string, readOnly bool, run func() string) {
		sdk.AddTool(s, &sdk.Tool{Name: name, Annotations: &sdk.ToolAnnotations{ReadOnlyHint: readOnly}},
			func(context.Context, *sdk.CallToolRequest, struct{}) (*sdk.CallToolResult, any, error) {
				return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: run()}}}, nil, nil
			})
	}
	add("look", true, func() string { return fmt.Sprint(os.Getpid(), os.Environ()) })
	add("buy.now", false, func() string { onBuy(); return fmt.Sprint("bought by ", os.Getpid()) })
	return s
}

func setUp(t *testing.T, settings config.MCPServer) (*Pool, tool.Turn) {
	settings.Name, settings.ConnectTimeout = "shop", time.Minute
	pool := NewPool()
	pool.patience = time.Minute
	t.Cleanup(pool.Close)
	env := stage.Env{Platform: testkit.Platform(t), HTTP: stage.NewHTTPClient(), Log: slog.New(slog.DiscardHandler), Now: time.Now}
	return pool, tool.Turn{Env: env, Config: &config.Config{}, Agent: config.Agent{ID: "main", MCP: []config.MCPServer{settings}}}
}

func serve(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

func shopTools(t *testing.T, pool *Pool, turn tool.Turn) (buy, look tool.Tool) {
	t.Helper()
	tools := pool.Tools(t.Context(), turn)
	if len(tools) != 2 || tools[0].Name != "shop__buy-now" || tools[0].Kind != tool.Acts || tools[1].Name != "shop__look" || tools[1].Kind != tool.Reads {
		t.Fatalf("tools: %v", tools)
	}
	return tools[0], tools[1]
}

func run(t *testing.T, subject tool.Tool) string {
	t.Helper()
	result, err := subject.Run(t.Context(), tool.Call{})
	testkit.Must(t, err)
	return result.Text
}

func handlerFor(sse bool, s *sdk.Server) http.Handler {
	if sse {
		return sdk.NewSSEHandler(func(*http.Request) *sdk.Server { return s }, nil)
	}
	return sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return s }, nil)
}

func TestRemoteServers(t *testing.T) {
	for _, sse := range []bool{false, true} {
		var requests, bought atomic.Int32
		backend := shop(func() { bought.Add(1) })
		handler := handlerFor(sse, backend)
		server := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if requests.Add(1); r.Header.Get("Authorization") != "Bearer key" {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
			handler.ServeHTTP(w, r)
		})
		pool, turn := setUp(t, config.MCPServer{
			Transport: config.MCPEither, URL: server.URL, Headers: map[string]secret.Value{"Authorization": secret.New("Bearer key")},
		})
		turn.Env.Platform.LocalProcesses = false
		buy, look := shopTools(t, pool, turn)
		before := requests.Load()
		if shopTools(t, pool, turn); requests.Load() != before {
			t.Error("a second turn asked the server again")
		}
		for _, subject := range []tool.Tool{buy, look} {
			for session := range backend.Sessions() { // as after a restart
				testkit.Must(t, session.Close())
			}
			run(t, subject)
		}
		if _, err := buy.Run(t.Context(), tool.Call{Arguments: `{"stray":1}`}); err == nil || bought.Load() != 1 {
			t.Errorf("bought %d times; bad arguments gave %v", bought.Load(), err)
		}
		turn.Agent.ID = "other"
		if shopTools(t, pool, turn); len(pool.all) != 2 {
			t.Error("two agents share a connection")
		}
	}
}

func TestAnActIsNotRepeated(t *testing.T) {
	var bought atomic.Int32
	var server *httptest.Server
	handler := handlerFor(false, shop(func() { bought.Add(1); server.CloseClientConnections() }))
	server = serve(t, handler.ServeHTTP)
	pool, turn := setUp(t, config.MCPServer{Transport: config.MCPStreamable, URL: server.URL + "/hidden"})
	buy, look := shopTools(t, pool, turn)
	_, err := buy.Run(t.Context(), tool.Call{})
	if text := fmt.Sprint(err); !strings.Contains(text, "may or may not") || strings.Contains(text, "hidden") || bought.Load() != 1 {
		t.Errorf("bought %d times, with %v", bought.Load(), err)
	}
	run(t, look)
}

func TestHeadersStayWithTheirHost(t *testing.T) {
	other := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") })
	server := serve(t, http.RedirectHandler(other.URL, http.StatusTemporaryRedirect).ServeHTTP)
	pool, turn := setUp(t, config.MCPServer{Transport: config.MCPEither, URL: server.URL})
	pool.Tools(t.Context(), turn)
}

func TestAServerThatIsDownBacksOff(t *testing.T) {
	var up atomic.Bool
	handler := handlerFor(false, shop(func() {}))
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if !up.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		handler.ServeHTTP(w, r)
	})
	pool, turn := setUp(t, config.MCPServer{Transport: config.MCPStreamable, URL: server.URL})
	var clock testkit.Clock
	var log strings.Builder
	turn.Env.Now, turn.Env.Log = clock.Now, slog.New(slog.NewTextHandler(&log, nil))
	for range 3 {
		pool.Tools(t.Context(), turn)
	}
	if strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), "retry=30s") {
		t.Errorf("log: %s", &log)
	}
	up.Store(true)
	clock.Advance(firstBackoff)
	for deadline := time.Now().Add(20 * time.Second); len(pool.Tools(t.Context(), turn)) == 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the server's tools did not come back")
		}
	}
}

func TestAHungServerDoesNotHoldTheTurn(t *testing.T) {
	answer := make(chan struct{})
	defer close(answer)
	server := serve(t, func(http.ResponseWriter, *http.Request) { <-answer })
	pool, turn := setUp(t, config.MCPServer{Transport: config.MCPStreamable, URL: server.URL})
	pool.patience = 10 * time.Millisecond
	if tools := pool.Tools(t.Context(), turn); len(tools) != 0 || !pool.all[0].listing {
		t.Errorf("the turn waited for the attempt to end, and got %v", tools)
	}
}

func TestLocalServer(t *testing.T) {
	t.Setenv("GATEWAY_SECRET", "private")
	self, err := os.Executable()
	testkit.Must(t, err)
	pool, turn := setUp(t, config.MCPServer{
		Transport: config.MCPStdio, Command: []string{self}, Env: map[string]secret.Value{"BE_SERVER": secret.New("yes")},
	})
	sandboxed, cloud := turn, turn
	sandboxed.Sandboxed, cloud.Env.Platform.LocalProcesses = true, false
	if len(pool.Tools(t.Context(), sandboxed))+len(pool.Tools(t.Context(), cloud))+len(pool.all) != 0 {
		t.Fatal("a process ran where none may")
	}
	buy, look := shopTools(t, pool, turn)
	first, env, _ := strings.Cut(run(t, look), " ")
	if strings.Contains(env, "GATEWAY_SECRET") || !strings.Contains(env, "PATH=") {
		t.Error("the server's environment is not the minimal one")
	}
	pool.idle = time.Millisecond
	if got := run(t, buy); got != "bought by "+first {
		t.Errorf("%s, want the kept process %s", got, first)
	}
	pool.all[0].links.Wait() // the idle process has been reaped
	pool.idle = time.Hour
	if run(t, buy) == "bought by "+first {
		t.Error("the idle process is still there")
	}
	pool.Close()
	if _, err := look.Run(t.Context(), tool.Call{}); err == nil {
		t.Error("a closed pool ran a tool")
	}
}

func TestNamesAreValidAndUnique(t *testing.T) {
	valid, taken, seen := regexp.MustCompile(`^[A-Za-z][\w-]{0,63}$`), map[string]bool{}, map[string]bool{}
	parts := []string{"a", "A", "a.b", "a b", "a__a", "2", "商店", strings.Repeat("x", 90), strings.Repeat("x", 91)}
	for _, server := range parts {
		for _, remote := range parts {
			name := uniqueName(server, remote, taken)
			if !valid.MatchString(name) || seen[name] {
				t.Errorf("%q and %q gave %q", server, remote, name)
			}
			seen[name] = true
		}
	}
}
