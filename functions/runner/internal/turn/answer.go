package turn

import "github.com/spiny-gateway/spiny/shared/transcript"

// Outcome is how a loop ended a turn.
type Outcome int

// The outcomes.
const (
	Answered Outcome = iota
	// Silent is an agent's choice to say nothing.
	Silent
	Failed
)

// Answer is a turn's last step. The frame masks the secrets in it, and decides where it goes.
type Answer struct {
	Outcome Outcome
	// Event is what the session remembers. The frame sets its role and its time.
	Event transcript.Event
	// Reply is what is said, in Markdown.
	Reply string
	// Reason is for the trace.
	Reason string
}

// Said is an answer that is remembered just as it is said.
func Said(text, reason string) Answer {
	return Answer{Event: transcript.Event{Content: text}, Reply: text, Reason: reason}
}

// Failure tells the sender, in one line, why there is no answer.
func Failure(line, reason string) Answer {
	line = "⚠️ " + line
	return Answer{Outcome: Failed, Event: transcript.Event{Content: line, Failed: true}, Reply: line, Reason: reason}
}
