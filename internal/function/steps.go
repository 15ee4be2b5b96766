package function

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/aws/aws-lambda-go/lambda"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Step takes the calls of the state machine and the sweep's schedule, and the events of executions
// that ended without announcing. It never returns.
func Step(steps platform.Steps, log *slog.Logger) {
	lambda.StartHandlerFunc(stepper{steps, log}.handle)
}

// errStep replaces the cause, which Lambda and the execution's history would keep unmasked.
var errStep = errors.New("the step failed; the function's log says why")

var endings = map[string]platform.Ending{"ABORTED": platform.Aborted, "FAILED": platform.Broken, "TIMED_OUT": platform.TimedOut}

// stepEvent is a call, or else an execution's change of status.
type stepEvent struct {
	platform.StepCall
	// Version is that of the definition, which an execution keeps through later deploys.
	Version int `json:"v,string"`
	Detail  struct {
		Name   ids.Run `json:"name"`
		Status string  `json:"status"`
	} `json:"detail"`
}

type stepper struct {
	steps platform.Steps
	log   *slog.Logger
}

func (s stepper) handle(ctx context.Context, event stepEvent) (result platform.StepResult, err error) {
	call := event.StepCall
	if ending, ended := endings[event.Detail.Status]; ended {
		call = platform.StepCall{Step: platform.StepAnnounce, Run: event.Detail.Name, Ending: ending}
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
		if err != nil {
			s.log.Error("cannot take a step", "step", call.Step, "run", call.Run, "err", err)
			err = errStep
		}
	}()
	if err := codec.Check(event.Version); err != nil {
		return result, fmt.Errorf("the execution: %w", err)
	}
	if call.Step == "" {
		return result, errors.New("the event names neither a step nor an execution that was cut short")
	}
	ctx, cancel := keepBack(ctx, time.Second)
	defer cancel()
	return s.steps(ctx, call)
}
