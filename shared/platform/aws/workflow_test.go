package aws

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestStartNamesTheExecutionAfterTheRun(t *testing.T) {
	p, call := script(t, lost("StartExecution"), refuse("StartExecution", "ExecutionAlreadyExists"), ok("StartExecution", "{}"))
	testkit.Must(t, p.Workflow.Start(t.Context(), "run-1", 1500*time.Millisecond))
	testkit.Must(t, p.Workflow.Start(t.Context(), "run-2", 0))
	wantEqual(t, "name", call(1).field("name"), "run-1")
	wantEqual(t, "input", call(1).field("input"), `{\"timeoutSeconds\":2}`)
	wantEqual(t, "input with no timeout", call(2).field("input"), `{\"timeoutSeconds\":31536000}`)
	wantEqual(t, "a bad name is invalid", errors.Is(p.Workflow.Start(t.Context(), "run:3", 0), platform.ErrInvalid), true)
}

func TestOnlyAStaleTokenIsForgiven(t *testing.T) {
	for code, forgiven := range map[string]bool{"TaskTimedOut": true, "TaskDoesNotExist": true, "AccessDeniedException": false} {
		t.Run(code, func(t *testing.T) {
			p, _ := script(t, refuse("SendTaskSuccess", code))
			wantEqual(t, "forgiven", p.Workflow.Finish(t.Context(), "token") == nil, forgiven)
		})
	}
}

func TestStopFailsOnlyIfTheExecutionGoesOn(t *testing.T) {
	invalid := refuse("StopExecution", "ValidationException")
	p, call := script(t, refuse("StopExecution", "ExecutionDoesNotExist"),
		invalid, ok("DescribeExecution", `{"status":"SUCCEEDED"}`), invalid, ok("DescribeExecution", `{"status":"RUNNING"}`))
	testkit.Must(t, p.Workflow.Stop(t.Context(), "unknown"))
	testkit.Must(t, p.Workflow.Stop(t.Context(), "ended"))
	wantEqual(t, "failed", p.Workflow.Stop(t.Context(), "running") != nil, true)
	wantEqual(t, "execution", call(1).field("executionArn"), "arn:aws:states:eu-west-1:000000000000:execution:Test-subagent:ended")
}

func TestAnExecutionIsMissingOnlyIfItStaysSo(t *testing.T) {
	missing := refuse("DescribeExecution", "ExecutionDoesNotExist")
	p, _ := script(t, append(slices.Repeat([]step{missing}, 11), ok("DescribeExecution", `{"status":"RUNNING"}`))...)
	running, err := p.Workflow.Running(t.Context(), "unknown")
	testkit.Must(t, err)
	wantEqual(t, "an unknown run is running", running, false)
	running, err = p.Workflow.Running(t.Context(), "just-started")
	testkit.Must(t, err)
	wantEqual(t, "a new run is running", running, true)
}
