package recorder

import (
	"encoding/json"

	"github.com/spiny-gateway/spiny/localstack/internal/iam"
)

// states notes no units, as Step Functions bills for transitions and not for calls.
func (r *Recorder) states(c *Call, x exchange) error {
	var input struct{ StateMachineArn, ExecutionArn string }
	err := json.Unmarshal(x.body, &input)
	switch c.Operation {
	case "StartExecution":
		c.needs("states:StartExecution", input.StateMachineArn)
	case "StopExecution", "DescribeExecution":
		c.needs("states:"+c.Operation, input.ExecutionArn)
	case "SendTaskSuccess":
		c.needs("states:SendTaskSuccess", iam.ARN("states", "stateMachine:"+r.Machine))
	}
	c.Billed = Transition
	return err
}
