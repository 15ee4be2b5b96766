// Package relay speaks the WebSocket protocol over connections that API Gateway holds. Each frame
// is a call of its own, so a connection's state is in the table.
package relay

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/functions/api/socket"
	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/apigateway"
)

const (
	// promisedTick has clients bear silence for as long as API Gateway does, since no function
	// runs to tick on an idle connection.
	promisedTick = 5 * time.Minute
	// probePeriod is how long a function may go on working for a client that has left.
	probePeriod = 15 * time.Second
	greetPeriod = 100 * time.Millisecond
	greetTries  = 30
)

// lengthy are the methods that can outlast API Gateway's wait for a function.
var lengthy = []string{"chat.send", "agent", "agent.wait"}

// Gateway is an [*apigateway.Client].
type Gateway interface {
	Post(ctx context.Context, to apigateway.Connection, message []byte) error
	Close(ctx context.Context, to apigateway.Connection) error
	Detach(ctx context.Context, e apigateway.Event) error
}

// Relay takes the events of a WebSocket API.
type Relay struct {
	env      stage.Env
	protocol *socket.Protocol
	gateway  Gateway
}

// New returns a relay to the server's methods.
func New(env stage.Env, server *api.Server, gateway Gateway) *Relay {
	limits := socket.Limits{MaxFrameBytes: apigateway.MaxFrameBytes, Tick: promisedTick}
	return &Relay{env, socket.New(env, server, limits), gateway}
}

// Handle logs its failures and returns none, since Lambda would print them unmasked.
func (r *Relay) Handle(ctx context.Context, e apigateway.Event) (apigateway.Answer, error) {
	l := link{r, e.Connection()}
	var err error
	switch kind := e.RequestContext.EventType; {
	case kind == apigateway.Connect && e.Detached:
		err = r.greet(ctx, l)
	case kind == apigateway.Connect:
		if err := r.protocol.CheckOrigin(ctx, e.Header("Origin"), l.to.Domain); err != nil {
			return apigateway.Answer{StatusCode: http.StatusForbidden, Body: err.Error()}, nil //nolint:nilerr // the client is told
		}
		err = r.open(ctx, e, l)
	case kind == apigateway.Message:
		if err = r.take(ctx, e, l); err != nil && !errors.Is(err, apigateway.ErrGone) {
			// The client would wait for ever. Once it has reconnected, it can repeat its request.
			err = errors.Join(err, l.Close(context.WithoutCancel(ctx), ""))
		}
	}
	if err != nil && !errors.Is(err, apigateway.ErrGone) {
		r.env.Log.Error("cannot serve a WebSocket client", "err", err)
		return apigateway.Answer{StatusCode: http.StatusInternalServerError}, nil
	}
	return apigateway.Answer{StatusCode: http.StatusOK}, nil
}

// open leaves the challenge to another call, as nothing can be posted until this one has returned.
func (r *Relay) open(ctx context.Context, e apigateway.Event, l link) error {
	if err := l.Save(ctx, socket.NewState(e.RequestContext.Identity.SourceIP, r.env.Now())); err != nil {
		return err
	}
	if err := r.gateway.Detach(ctx, e); err != nil {
		r.env.Log.Warn("cannot send connect.challenge, so the client must speak first", "err", err)
	}
	return nil
}

// greet sends the challenge once the handshake is over, unless the client has gone ahead without it.
func (r *Relay) greet(ctx context.Context, l link) error {
	for range greetTries {
		state, known, err := l.load(ctx)
		if err != nil || !known || state.Connected() {
			return err
		}
		if err := r.protocol.Challenge(ctx, l); !errors.Is(err, apigateway.ErrGone) {
			return err
		}
		if err := platform.Sleep(ctx, greetPeriod); err != nil {
			return err
		}
	}
	return apigateway.ErrGone
}

func (r *Relay) take(ctx context.Context, e apigateway.Event, l link) error {
	state, known, err := l.load(ctx)
	switch {
	case err != nil:
		return err
	case !known:
		return l.Close(ctx, "")
	case e.Detached:
		return r.attend(ctx, state, []byte(e.Body), l)
	case state.Connected() && isLengthy(e.Body):
		return r.gateway.Detach(ctx, e)
	}
	return r.protocol.Handle(ctx, state, []byte(e.Body), l)
}

func isLengthy(frame string) bool {
	var request struct{ Method string }
	return json.Unmarshal([]byte(frame), &request) == nil && slices.Contains(lengthy, request.Method)
}

// attend handles a frame, and meanwhile ticks, which is the only way to learn that the client has left.
func (r *Relay) attend(ctx context.Context, state socket.State, frame []byte, l link) error {
	var probing sync.WaitGroup
	defer probing.Wait()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	probing.Go(func() {
		for platform.Sleep(ctx, probePeriod) == nil {
			if err := r.protocol.Tick(ctx, l); errors.Is(err, apigateway.ErrGone) {
				stop(err)
			}
		}
	})
	err := r.protocol.Handle(ctx, state, frame, l)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
