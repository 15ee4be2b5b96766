package aws

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// longestRun is how long an execution may last. It takes the place of no timeout, which a state cannot be given.
const longestRun = 365 * 24 * time.Hour

var executionName = regexp.MustCompile(`^[\w-]{1,80}$`)

// workflow names each execution after its run, so Step Functions refuses a second for 90 days.
type workflow struct {
	client  *sfn.Client
	machine stack.Machine
}

func newWorkflow(cfg sdk.Config, machine stack.Machine) workflow {
	return workflow{sfn.NewFromConfig(cfg, func(o *sfn.Options) { o.APIOptions = append(o.APIOptions, within(callTimeout)) }), machine}
}

func (w workflow) Start(ctx context.Context, run ids.Run, timeout time.Duration) error {
	if !executionName.MatchString(string(run)) {
		return fmt.Errorf("%w: the run id %q must be 1 to 80 letters, digits, hyphens and underscores", platform.ErrInvalid, run)
	}
	if timeout <= 0 || timeout > longestRun {
		timeout = longestRun
	}
	input, err := json.Marshal(stack.ExecutionInput{TimeoutSeconds: int((timeout + time.Second - 1) / time.Second)})
	if err != nil {
		return err
	}
	_, err = w.client.StartExecution(ctx, &sfn.StartExecutionInput{
		StateMachineArn: new(string(w.machine)), Name: new(string(run)), Input: new(string(input)),
	})
	if err != nil && errorCode(err) != "ExecutionAlreadyExists" {
		return fmt.Errorf("start the execution of %s: %w", run, err)
	}
	return nil
}

func (w workflow) Finish(ctx context.Context, token platform.Token) error {
	_, err := w.client.SendTaskSuccess(ctx, &sfn.SendTaskSuccessInput{TaskToken: new(string(token)), Output: new("{}")})
	if code := errorCode(err); err != nil && code != "TaskTimedOut" && code != "TaskDoesNotExist" {
		return fmt.Errorf("end an execution's wait: %w", err)
	}
	return nil
}

func (w workflow) Stop(ctx context.Context, run ids.Run) error {
	_, err := w.client.StopExecution(ctx, &sfn.StopExecutionInput{ExecutionArn: new(w.machine.Execution(string(run)))})
	if err == nil || errorCode(err) == "ExecutionDoesNotExist" {
		return nil
	}
	if errorCode(err) == "ValidationException" { // which can mean that it has ended
		if running, failed := w.Running(ctx, run); failed == nil && !running {
			return nil
		}
	}
	return fmt.Errorf("stop the execution of %s: %w", run, err)
}

func (w workflow) Running(ctx context.Context, run ids.Run) (bool, error) {
	in := &sfn.DescribeExecutionInput{ExecutionArn: new(w.machine.Execution(string(run)))}
	// The answer may lag behind a start, so that of a missing execution is believed only if it lasts.
	out, err := w.client.DescribeExecution(ctx, in, func(o *sfn.Options) {
		o.Retryer = retry.AddWithErrorCodes(o.Retryer, "ExecutionDoesNotExist")
	})
	if errorCode(err) == "ExecutionDoesNotExist" {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("look at the execution of %s: %w", run, err)
	}
	return out.Status == types.ExecutionStatusRunning, nil
}
