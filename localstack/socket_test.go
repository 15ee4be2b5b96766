//go:build emulator

package localstack

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

var operator = declare(agent{id: "operator"})

// peer is a client of the stack's WebSocket API.
type peer struct {
	t  *testing.T
	ws *websocket.Conn
}

// dial goes to the emulator under the API's host name.
func dial(t *testing.T, header http.Header) (peer, error) {
	address, err := url.Parse(shared.API.Socket)
	testkit.Must(t, err)
	options := &websocket.DialOptions{Host: address.Host, HTTPHeader: header}
	ws, _, err := websocket.Dial(t.Context(), "ws://"+emulator.Host+address.Path, options) //nolint:bodyclose // Dial closes it
	if err == nil {
		ws.SetReadLimit(128 << 10)
		t.Cleanup(func() { _ = ws.CloseNow() })
	}
	return peer{t, ws}, err
}

// greeted waits for the challenge before it says anything, as OpenClaw's clients do.
func greeted(t *testing.T) peer {
	p, err := dial(t, nil)
	testkit.Must(t, err)
	p.await(`"connect.challenge"`)
	return p
}

func (p peer) request(method, params string) {
	frame := fmt.Sprintf(`{"type":"req","id":%q,"method":%[1]q,"params":%s}`, method, params)
	testkit.Must(p.t, p.ws.Write(p.t.Context(), websocket.MessageText, []byte(frame)))
}

func (p peer) read() (string, error) {
	ctx, cancel := context.WithTimeout(p.t.Context(), 3*time.Minute)
	defer cancel()
	_, frame, err := p.ws.Read(ctx)
	return string(frame), err
}

// await returns the next frame that contains the text.
func (p peer) await(text string) string {
	p.t.Helper()
	for {
		frame, err := p.read()
		if err != nil {
			p.t.Fatalf("no frame with %s: %v", text, err)
		}
		if strings.Contains(frame, text) {
			return frame
		}
	}
}

func (p peer) call(method, params string) string {
	p.t.Helper()
	p.request(method, params)
	return p.await(fmt.Sprintf(`"type":"res","id":%q`, method))
}

func (p peer) connect(token string) string {
	p.t.Helper()
	return p.call("connect", fmt.Sprintf(`{"minProtocol":3,"maxProtocol":4,"auth":{"token":%q}}`, token))
}

// The emulator gives a connection's frames to the function one at a time. That health is answered
// during the turn thus shows that API Gateway, which waits only 29 s, is not kept waiting for it.
func TestATurnOverTheWebSocketOutlastsItsFrame(t *testing.T) {
	t.Parallel()
	s := use(t, operator)
	token, p := s.client().Token.Reveal(), greeted(t)
	harness.Contains(t, "hello", p.connect(token), `"hello-ok"`, `"maxPayload":32768`)
	hold, release := context.WithCancel(t.Context())
	defer release()
	s.Answer("take your time", modelmock.Response{Hold: hold.Done(), Deltas: []string{"at ", "last"}})
	harness.Contains(t, "answer", p.call("chat.send", `{"sessionKey":"agent:operator:slow","message":"take your time"}`), `"started"`)
	harness.Contains(t, "health", p.call("health", "{}"), `"ok":true`)
	release()
	harness.Contains(t, "last event", p.await(`"state":"final"`), "at last")

	harness.Contains(t, "first answer", p.call("agent", `{"agentId":"operator","message":"twice"}`), `"accepted"`)
	harness.Contains(t, "second answer", p.await(`"type":"res","id":"agent"`), "re: twice")
}

func TestWhatTheWebSocketCannotCarryIsAnError(t *testing.T) {
	t.Parallel()
	s := use(t, operator)
	token, p := s.client().Token.Reveal(), greeted(t)
	p.connect(token)
	s.Answer("say a lot", modelmock.Text(strings.Repeat("<", 30<<10))) // six bytes each in JSON
	p.call("chat.send", `{"sessionKey":"agent:operator:long","message":"say a lot"}`)
	harness.Contains(t, "last event", p.await(`"state":"error"`), "128 KB")
	harness.Contains(t, "history", p.call("chat.history", `{"sessionKey":"agent:operator:long"}`), `"ok":false`, "128 KB")
	harness.Contains(t, "health", p.call("health", "{}"), `"ok":true`)
}

func TestTheWebSocketRefusesStrangers(t *testing.T) {
	t.Parallel()
	use(t, operator)
	if _, err := dial(t, http.Header{"Origin": {"https://example.com"}}); err == nil {
		t.Error("a page of another origin has connected")
	}
	for want, speak := range map[string]func(peer) string{
		"unauthorized":    func(p peer) string { return p.connect("not-the-token") },
		"must be connect": func(p peer) string { return p.call("sessions.list", "{}") },
	} {
		p := greeted(t)
		harness.Contains(t, "refusal", speak(p), want)
		if frame, err := p.read(); websocket.CloseStatus(err) == -1 {
			t.Errorf("after the refusal came %s, %v; want a close", frame, err)
		}
	}
}
