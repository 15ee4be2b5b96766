package session

import "time"

// FromCron is the author of mail that a scheduled job posts.
const FromCron Author = "cron"

// JobRun ties mail to one run of a scheduled job.
type JobRun struct {
	Job string `json:"job"`
	// ID is the same for no two runs.
	ID string `json:"id"`
	// Fault, if set, is why the run fails without asking the model.
	Fault string `json:"fault,omitempty"`
	// Fresh starts a new transcript.
	Fresh bool `json:"fresh,omitempty"`
	// Model, Thinking and Timeout, where set, replace the session's for this turn.
	Model    string        `json:"model,omitempty"`
	Thinking string        `json:"thinking,omitempty"`
	Timeout  time.Duration `json:"timeout,omitempty"`
}
