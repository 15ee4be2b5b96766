package relay

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/functions/api/socket"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/apigateway"
)

const (
	// strangerLife is how long a connection is remembered that has not shown the token.
	strangerLife = time.Minute
	// closeDelay lets a refusal arrive: API Gateway does not promise to send what was posted before it closes.
	closeDelay = 200 * time.Millisecond
	tooLarge   = "the answer is over API Gateway's limit of 128 KB; ask for less, or use the HTTP API"
)

// link is the [socket.Link] of one connection.
type link struct {
	relay *Relay
	to    apigateway.Connection
}

func (l link) key() platform.Key { return platform.Key{Partition: "socket/" + l.to.ID, Sort: "state"} }

func (l link) load(ctx context.Context) (state socket.State, known bool, err error) {
	state, revision, err := codec.Get[socket.State](ctx, l.relay.env.Platform.Table, l.key())
	return state, revision != "", err
}

func (l link) Save(ctx context.Context, state socket.State) error {
	life := strangerLife
	if state.Connected() {
		life += apigateway.MaxLifetime
	}
	return l.relay.env.Platform.Table.Write(ctx, platform.Put(l.key(), codec.Marshal(state)).Until(state.Opened.Add(life)))
}

// Close cannot pass the reason on.
func (l link) Close(ctx context.Context, _ string) error {
	if err := platform.Sleep(ctx, closeDelay); err != nil {
		return err
	}
	if err := l.relay.gateway.Close(ctx, l.to); !errors.Is(err, apigateway.ErrGone) {
		return err
	}
	return nil
}

func (l link) Send(ctx context.Context, frame []byte) error {
	err := l.relay.gateway.Post(ctx, l.to, frame)
	if !errors.Is(err, apigateway.ErrTooLarge) {
		return err
	}
	if frame, err = insteadOf(frame); err != nil || frame == nil {
		return err
	}
	return l.relay.gateway.Post(ctx, l.to, frame)
}

// insteadOf returns the error that stands for a frame which is too large, or nil for one that only tells of progress.
func insteadOf(frame []byte) ([]byte, error) {
	var f struct {
		Type    string          `json:"type"`
		ID      string          `json:"id,omitempty"`
		OK      *bool           `json:"ok,omitempty"`
		Error   *socket.Error   `json:"error,omitempty"`
		Event   string          `json:"event,omitempty"`
		Payload json.RawMessage `json:"payload,omitempty"`
	}
	err := json.Unmarshal(frame, &f)
	var e api.ChatEvent
	switch {
	case err != nil:
	case f.Type == "res":
		f.OK, f.Payload, f.Error = new(false), nil, &socket.Error{Code: "INVALID_REQUEST", Message: tooLarge}
	case f.Event == "chat" && json.Unmarshal(f.Payload, &e) == nil && e.State.Ended():
		f.Payload, err = json.Marshal(api.ChatEvent{RunID: e.RunID, SessionKey: e.SessionKey, Seq: e.Seq, State: api.ChatError, ErrorMessage: tooLarge})
	default:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(f)
}
