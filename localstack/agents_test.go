//go:build emulator

package localstack

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// agent is a test file's part of the shared config. It has a bot whose account is named after it.
type agent struct {
	id ids.Agent
	// config is JSON5 to merge into the config. It must concern no other agent or bot.
	config string
	// files are the workspace.
	files map[string]string
}

var declared []agent

// declare adds an agent to the config. Call it to initialize a package-level variable.
func declare(a agent) agent {
	declared = append(declared, a)
	return a
}

// file returns the name of a workspace file, relative to the owner's state directory.
func (a agent) file(name string) string { return fmt.Sprintf("workspace-%s/%s", a.id, name) }

// dm returns the session of a user's direct chat with the agent.
func (a agent) dm(user int64) ids.Session {
	return ids.Session(fmt.Sprintf("agent:%s:telegram:direct:%d", a.id, user))
}

// install writes a config whose bots only poll, as most people's do, and puts it on the stack.
func (d *deployment) install(t testing.TB, p platform.Platform) {
	tool(t, "SPINY_BINARY")
	s := harness.New(t, harness.Polling, `{agents: {entries: {main: {default: true}}}}`)
	s.Platform, s.URL, s.PollPeriod = p, serve(t, frontDoor(t, d.URL)), 200*time.Millisecond
	maps.Copy(s.Env, awsSettings())
	for _, name := range []string{"MODEL_URL", "TELEGRAM_URL"} {
		s.Env[name] = forFunctions(s.Env[name])
	}
	d.home, d.bots = s, map[ids.Agent]*harness.Bot{"main": s.Bot}
	for _, a := range declared {
		d.bots[a.id] = s.AddBot(string(a.id))
		s.Configure(fmt.Sprintf(`{agents: {entries: {%q: {}}}}`, a.id), cmp.Or(a.config, "{}"))
		for name, content := range a.files {
			s.WriteFile(a.file(name), content)
		}
	}
	s.Configure(bindings())
	for _, bot := range d.bots {
		s.Configure(fmt.Sprintf(`{channels: {telegram: {accounts: {%q: {webhookSecret: null}}}}}`, bot.Account))
	}
	s.Run("push", "--stack", stackName)
	s.Run("channels", "register", "--stack", stackName)
	for _, bot := range d.bots {
		bot.Secret = bot.Webhook().Secret
	}
}

// bindings returns the config that binds each agent to its bot, and has these bindings besides.
func bindings(more ...string) string {
	for _, a := range declared {
		more = append(more, fmt.Sprintf(`{agentId: %q, match: {channel: "telegram", accountId: %[1]q}}`, a.id))
	}
	return `{bindings: [` + strings.Join(more, ",") + `]}`
}

// frontDoor replaces DNS, which would send the Function URL's name to the real AWS.
func frontDoor(t testing.TB, address string) http.Handler {
	functionURL, err := url.Parse(address)
	testkit.Must(t, err)
	proxy := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(emulator)
		r.Out.Host = functionURL.Host
	}}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Otherwise a quick answer closes the request's body under the proxy, which then hangs up.
		_ = http.NewResponseController(w).EnableFullDuplex()
		proxy.ServeHTTP(w, r)
	})
}

// view is the deployment as one test sees it. Bot is its agent's.
type view struct {
	*harness.Spiny
	t *testing.T
}

// use deploys the stack if no test has yet. A test that fails shows what the functions logged.
func use(t *testing.T, a agent) view {
	t.Helper()
	if deployOnce(); shared == nil {
		t.Fatal("the stack could not be deployed")
	}
	started := time.Now()
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the functions' logs:\n%s", othersLines(a).ReplaceAllString(shared.logs(t, started), ""))
		}
	})
	return view{shared.home.For(t, shared.bots[a.id]), t}
}

// othersLines matches Lambda's own lines, and the routine ones about other agents' messages.
func othersLines(a agent) *regexp.Regexp {
	others := []string{"main"}
	for _, other := range declared {
		if other.id != a.id {
			others = append(others, string(other.id))
		}
	}
	return regexp.MustCompile(`(?m)^((START|END|REPORT) |.*"INFO".*telegram/(` + strings.Join(others, "|") + `)/).*\n`)
}

// onStack completes a command that acts on the deployment. A test may change the config, push or
// pull only before it calls t.Parallel, and must leave a state that can be pushed.
func onStack(args ...string) []string { return append(args, "--stack", stackName) }

// refusal runs a command on the stack that must fail, and returns what it said.
func (v view) refusal(args ...string) string {
	v.t.Helper()
	p := v.Spawn(onStack(args...)...)
	harness.Equal(v.t, "exit status of "+args[0], p.Wait(), 1)
	return p.Stdout() + p.Stderr()
}

// requestFor returns the last model request that ended with the given message.
func (v view) requestFor(said string) modelmock.Request {
	v.t.Helper()
	for _, r := range slices.Backward(v.Model.Requests()) {
		if harness.Said(r.LastUserText()) == said {
			return r
		}
	}
	v.t.Fatalf("the model was not asked %q", said)
	return modelmock.Request{}
}
