package message

import "time"

// Hook is what a request to /hooks asks for beside its text.
type Hook struct {
	// Model and Timeout, if set, replace the agent's own for this turn.
	Model   string        `json:"model,omitempty"`
	Timeout time.Duration `json:"timeout,omitempty"`
	// Wake is set on an event for the agent's heartbeat.
	Wake Wake `json:"wake,omitempty"`
}

// Wake says when an agent sees an event.
type Wake string

// The modes of waking.
const (
	WakeNow           Wake = "now"
	WakeNextHeartbeat Wake = "next-heartbeat"
)
