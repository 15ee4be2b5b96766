package socket

import (
	"context"
	"errors"
	"time"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/shared/ids"
)

const statusAccepted = "accepted"

// following names the stream of one run on one connection.
type following struct {
	connection string
	run        api.RunID
}

// followChat answers chat.send, and then sends the run's chat events unless the connection already
// gets them. A client that lost its connection thus takes a run up again by repeating the request.
func (p *Protocol) followChat(ctx context.Context, state State, sent api.Sent, out replies) (finish func() error) {
	stream := following{state.ID, sent.RunID}
	if _, already := p.following.LoadOrStore(stream, true); already {
		return func() error { return out.answer(ctx, sent) }
	}
	return func() error {
		defer p.following.Delete(stream)
		if err := out.answer(ctx, sent); err != nil || sent.Status != "started" && sent.Status != "in_flight" {
			return err
		}
		seq := 0
		emit := func(e api.ChatEvent) error {
			if e.State == api.ChatTool {
				return nil // not a state that this protocol's chat events have
			}
			seq++
			e.Seq = seq
			return out.event(ctx, eventChat, e)
		}
		err := p.api.Follow(ctx, sent.RunID, emit)
		if err == nil || ctx.Err() != nil {
			return err
		}
		p.env.Log.Warn("stopped following a run", "err", err)
		return emit(api.ChatEvent{RunID: sent.RunID, SessionKey: sent.SessionKey, State: api.ChatError, ErrorMessage: refusal(err).Message})
	}
}

type agentEvent struct {
	RunID      api.RunID   `json:"runId"`
	SessionKey ids.Session `json:"sessionKey"`
	Seq        int         `json:"seq"`
	Stream     string      `json:"stream"`
	TS         int64       `json:"ts"`
	Data       agentData   `json:"data"`
}

type agentData struct {
	Phase      string `json:"phase,omitempty"`
	Error      string `json:"error,omitempty"`
	Text       string `json:"text,omitempty"`
	Delta      string `json:"delta,omitempty"`
	Replace    bool   `json:"replace,omitempty"`
	Name       string `json:"name,omitempty"`
	ToolCallID string `json:"toolCallId,omitempty"`
}

// followAgent answers agent twice, with the run's agent events in between.
func (p *Protocol) followAgent(ctx context.Context, sent api.Sent, out replies) error {
	seq := 0
	emit := func(stream string, data agentData) error {
		seq++
		return out.event(ctx, eventAgent, agentEvent{sent.RunID, sent.SessionKey, seq, stream, time.Now().UnixMilli(), data})
	}
	if err := errors.Join(out.answer(ctx, sent), emit("lifecycle", agentData{Phase: "start"})); err != nil {
		return err
	}
	var last api.ChatEvent
	err := p.api.Follow(ctx, sent.RunID, func(e api.ChatEvent) error {
		switch last = e; {
		case e.Tool != nil:
			data := agentData{Phase: "start", Name: e.Tool.Name, ToolCallID: e.Tool.ID}
			if e.Tool.Done {
				data.Phase = "result"
			}
			return emit("tool", data)
		case e.DeltaText != "" && e.State != api.ChatError:
			return emit("assistant", agentData{Text: e.Text(), Delta: e.DeltaText, Replace: e.Replace})
		}
		return nil
	})
	if err != nil {
		if ctx.Err() == nil {
			p.env.Log.Warn("stopped following a run", "err", err)
		}
		return out.refuse(ctx, refusal(err))
	}
	result := api.ResultOf(last)
	if result.Error != "" {
		return errors.Join(emit("lifecycle", agentData{Phase: "error", Error: result.Error}),
			out.refuse(ctx, &Error{Code: codeUnavailable, Message: result.Error}))
	}
	return errors.Join(emit("lifecycle", agentData{Phase: "end"}), out.answer(ctx, result))
}
