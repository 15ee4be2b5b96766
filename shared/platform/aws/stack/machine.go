package stack

import "strings"

// Machine is the ARN of the state machine that drives sub-agent runs.
type Machine string

// Execution returns the ARN of the machine's execution with that name.
func (m Machine) Execution(name string) string {
	return strings.Replace(string(m), ":stateMachine:", ":execution:", 1) + ":" + name
}

// ExecutionInput is what an execution starts with. Its name is the run's id.
type ExecutionInput struct {
	TimeoutSeconds int `json:"timeoutSeconds"`
}
