package function

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/aws/aws-lambda-go/lambda"

	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestEventsBecomeStepCalls(t *testing.T) {
	status := func(s string) string {
		return `{"source":"aws.states","detail-type":"Step Functions Execution Status Change","detail":{"name":"r1","status":"` + s + `"}}`
	}
	for event, want := range map[string]platform.StepCall{
		`{"step":"run","run":"r1","token":"t"}`: {Step: platform.StepRun, Run: "r1", Token: "t"},
		`{"step":"sweep"}`:                      {Step: platform.StepSweep},
		status("ABORTED"):                       {Step: platform.StepAnnounce, Run: "r1", Ending: platform.Aborted},
		status("FAILED"):                        {Step: platform.StepAnnounce, Run: "r1", Ending: platform.Broken},
		status("TIMED_OUT"):                     {Step: platform.StepAnnounce, Run: "r1", Ending: platform.TimedOut},
		`{"v":"1","step":"depth","run":"r1"}`:   {Step: platform.StepDepth, Run: "r1"},
		`{"v":"999","step":"depth","run":"r1"}`: {},
		status("RUNNING"):                       {},
	} {
		var got platform.StepCall
		s := stepper{func(_ context.Context, call platform.StepCall) (platform.StepResult, error) {
			got = call
			return platform.StepResult{Proceed: true}, nil
		}, slog.New(slog.DiscardHandler)}
		answer, err := lambda.NewHandler(s.handle).Invoke(t.Context(), []byte(event))
		if got != want || (err != nil) != (want.Step == "") || err == nil && string(answer) != `{"proceed":true}` {
			t.Errorf("%s called %+v and gave %s, %v; want a call of %+v", event, got, answer, err, want)
		}
	}
}

func TestAStepsFailureGoesOnlyToTheLog(t *testing.T) {
	for _, steps := range []platform.Steps{
		func(context.Context, platform.StepCall) (platform.StepResult, error) {
			return platform.StepResult{}, errors.New("the cause")
		},
		func(context.Context, platform.StepCall) (platform.StepResult, error) { panic("the cause") },
	} {
		var log strings.Builder
		s := stepper{steps, slog.New(slog.NewTextHandler(&log, nil))}
		_, err := s.handle(t.Context(), stepEvent{StepCall: platform.StepCall{Step: platform.StepSweep}})
		if !errors.Is(err, errStep) || strings.Contains(err.Error(), "the cause") || !strings.Contains(log.String(), "the cause") {
			t.Errorf("Lambda got %v, and the log %q", err, &log)
		}
	}
}
