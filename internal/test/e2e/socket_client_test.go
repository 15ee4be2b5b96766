package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

// wsFrame spells the protocol out apart from the gateway's own types.
type wsFrame struct {
	Type, ID, Event string
	OK              bool
	Error           struct{ Code, Message string }
	Payload         struct {
		Type, Nonce, RunID, Status, State, DeltaText, ErrorMessage, Stream string
		Protocol, Seq                                                      int
		TS                                                                 int64
		Features                                                           struct{ Methods []string }
		Policy                                                             struct{ MaxPayload int }
		Message                                                            struct{ Content []struct{ Text string } }
		Data                                                               struct{ Phase, Text, Name string }
		Result                                                             json.RawMessage
	}
}

func (f wsFrame) refusal() string { return f.Error.Code + ": " + f.Error.Message }

type wsClient struct {
	t    *testing.T
	ctx  context.Context //nolint:containedctx // one deadline for the whole connection
	conn *websocket.Conn
	// passed holds the frames that were read while another was awaited.
	passed []wsFrame
}

// dialSocket opens a connection and reads its challenge.
func dialSocket(t *testing.T, s *harness.Spiny) *wsClient {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	conn, _, err := websocket.Dial(ctx, s.URL, nil) //nolint:bodyclose // Dial closes it
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.CloseNow() })
	c := &wsClient{t: t, ctx: ctx, conn: conn}
	if challenge := c.event("connect.challenge").Payload; challenge.Nonce == "" || challenge.TS == 0 {
		t.Fatalf("challenge = %+v", challenge)
	}
	return c
}

func connectParams(token, scope string) string {
	return fmt.Sprintf(`{"minProtocol":3,"maxProtocol":4,"role":"operator","scopes":[%q],"auth":{"token":%q}}`, scope, token)
}

func connectSocket(t *testing.T, s *harness.Spiny, scope string) (*wsClient, wsFrame) {
	t.Helper()
	c := dialSocket(t, s)
	hello := c.call("connect", connectParams(s.API().Token.Reveal(), scope))
	if hello.Payload.Type != "hello-ok" {
		t.Fatalf("connect: %s", hello.refusal())
	}
	return c, hello
}

func (c *wsClient) send(id, method, params string) {
	c.t.Helper()
	frame := fmt.Appendf(nil, `{"type":"req","id":%q,"method":%q,"params":%s}`, id, method, params)
	if err := c.conn.Write(c.ctx, websocket.MessageText, frame); err != nil {
		c.t.Fatal(err)
	}
}

func (c *wsClient) await(wanted func(wsFrame) bool) wsFrame {
	c.t.Helper()
	for i := 0; ; i++ {
		if i == len(c.passed) {
			var f wsFrame
			if err := wsjson.Read(c.ctx, c.conn, &f); err != nil {
				c.t.Fatal(err)
			}
			c.passed = append(c.passed, f)
		}
		if f := c.passed[i]; wanted(f) {
			c.passed = append(c.passed[:i], c.passed[i+1:]...)
			return f
		}
	}
}

func (c *wsClient) response(id string) wsFrame {
	c.t.Helper()
	return c.await(func(f wsFrame) bool { return f.Type == "res" && f.ID == id })
}

func (c *wsClient) event(name string) wsFrame {
	c.t.Helper()
	return c.await(func(f wsFrame) bool { return f.Type == "event" && f.Event == name })
}

func (c *wsClient) call(method, params string) wsFrame {
	c.t.Helper()
	c.send(method, method, params)
	return c.response(method)
}

// ending returns the next chat event that is not a delta.
func (c *wsClient) ending() wsFrame {
	c.t.Helper()
	return c.await(func(f wsFrame) bool { return f.Event == "chat" && f.Payload.State != "delta" })
}

func (c *wsClient) closeStatus() websocket.StatusCode {
	for {
		if _, _, err := c.conn.Read(c.ctx); err != nil {
			return websocket.CloseStatus(err)
		}
	}
}
