package relay

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform/aws/apigateway"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// slowGateway has no connection for its first few posts, as when a handshake is not over.
type slowGateway struct {
	early    int
	posted   []string
	detached []apigateway.Event
	closed   bool
}

func (g *slowGateway) Post(_ context.Context, _ apigateway.Connection, message []byte) error {
	if g.early--; g.early >= 0 {
		return apigateway.ErrGone
	}
	g.posted = append(g.posted, string(message))
	return nil
}

func (g *slowGateway) Close(context.Context, apigateway.Connection) error {
	g.closed = true
	return nil
}

func (g *slowGateway) Detach(_ context.Context, e apigateway.Event) error {
	e.Detached = true
	g.detached = append(g.detached, e)
	return nil
}

func start(t *testing.T, g *slowGateway) (handle func(apigateway.Event)) {
	env := stage.NewEnv(testkit.Platform(t), nil, slog.New(slog.DiscardHandler))
	r := New(env, api.New(env), g)
	return func(e apigateway.Event) {
		if answer, err := r.Handle(t.Context(), e); err != nil || answer.StatusCode != http.StatusOK {
			t.Fatalf("the answer is %v, %v", answer, err)
		}
	}
}

func event(kind apigateway.EventType, body string) apigateway.Event {
	e := apigateway.Event{Body: body}
	e.RequestContext.EventType, e.RequestContext.ConnectionID = kind, "abc="
	return e
}

func TestTheChallengeWaitsForTheHandshake(t *testing.T) {
	g := &slowGateway{early: 2}
	handle := start(t, g)
	handle(event(apigateway.Connect, ""))
	handle(g.detached[0])
	if len(g.posted) != 1 || !strings.Contains(g.posted[0], "connect.challenge") {
		t.Errorf("posted %q; want one challenge", g.posted)
	}
}

func TestAConnectionThatIsNotRememberedIsClosed(t *testing.T) {
	g := &slowGateway{}
	start(t, g)(event(apigateway.Message, `{"type":"req","id":"1","method":"chat.send"}`))
	if !g.closed || len(g.posted)+len(g.detached) > 0 {
		t.Errorf("got %+v; want only a close", g)
	}
}
