package runner

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/transcript"
	"github.com/spiny-gateway/spiny/shared/workspace"
)

const cutOffNote = "\n\n_(The answer was cut off at the model's length limit.)_"

// answer is the last step of a turn: what to remember, what to say and what to record.
type answer struct {
	event  transcript.Event
	reply  string
	result session.Result
	step   trace.Step
	reason string
}

// failure ends a turn by telling the sender, in one line, why there is no answer.
func failure(line, reason string) answer {
	line = "⚠️ " + line
	return answer{
		event: transcript.Event{Content: line, Failed: true},
		reply: line, result: session.Failed, step: trace.Failed, reason: reason,
	}
}

// answer calls the model. It returns an error only if the turn should be tried again.
func (t *turn) answer(ctx context.Context) (answer, error) {
	if t.orphan {
		return failure(fmt.Sprintf("The agent %q is no longer configured.", t.agent.ID), "unknown agent"), nil
	}
	defer t.showTyping(ctx)()
	if err := t.fetchAttachments(ctx); err != nil {
		return answer{}, err
	}
	system, err := t.systemPrompt(ctx)
	if err != nil {
		return answer{}, err
	}
	history, err := t.history(ctx, system)
	if err != nil {
		return answer{}, err
	}
	limit := t.budget.limit(t.agent.Timeout)
	call, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	started := time.Now()
	reply, imagesRefused, err := t.complete(call, system, history)
	if err == nil {
		a := t.interpret(reply, time.Since(started))
		a.event.ImagesRefused = imagesRefused
		return a, nil
	}
	if ctx.Err() != nil {
		return answer{}, ctx.Err()
	}
	if failed, ok := errors.AsType[*model.Error](err); ok {
		return failure(failed.Plain(), err.Error()), nil
	}
	if call.Err() != nil {
		line := fmt.Sprintf("The model did not finish within %s. Try again, or raise agents.defaults.timeoutSeconds.", limit.Round(time.Second))
		return failure(line, "timed out"), nil
	}
	return answer{}, err
}

func (t *turn) interpret(reply model.Reply, took time.Duration) answer {
	text := t.cfg.Redactor.Redact(strings.TrimSpace(reply.Text))
	a := answer{
		event: transcript.Event{Content: text}, reply: text, result: session.Answered, step: trace.Answered,
		reason: fmt.Sprintf("%s in %s", t.agent.Model.Ref(), took.Round(time.Millisecond)),
	}
	switch {
	case prompt.IsSilent(text):
		a.reply, a.result, a.step = "", session.Silent, trace.Silent
	case text == "" && reply.Stop == model.StopRefusal:
		a = failure("The model declined to answer that.", "refusal")
	case text == "":
		a = failure("The model returned an empty answer. Try again.", "empty answer")
	case reply.Stop == model.StopLength:
		a.reply += cutOffNote
	}
	a.event.Model, a.event.Usage = t.agent.Model.Ref(), reply.Usage
	return a
}

func (t *turn) systemPrompt(ctx context.Context) (string, error) {
	files, err := workspace.Load(ctx, t.env.Platform.Workspace(t.agent.ID, t.agent.Workspace), t.agent)
	if err != nil {
		return "", err
	}
	origin := t.message().Origin
	account, _ := t.cfg.Account(origin.Channel, origin.Account)
	return t.cfg.Redactor.Redact(prompt.System(prompt.Input{
		Agent: t.agent, Files: files, Origin: origin,
		GroupPrompt: access.Group(account.Access, origin).SystemPrompt,
	})), nil
}
