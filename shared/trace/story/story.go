package story

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/duration"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// State is where a message stands.
type State string

// The states. The first three still change.
const (
	Waiting State = "waiting"
	Running State = "running"
	Sending State = "sending"
	Done    State = "done"
	Stopped State = "stopped"
)

// Story is what became of one message. It never holds what was said.
type Story struct {
	Message message.Key `json:"message"`
	Sender  ids.User    `json:"sender,omitempty"`
	Session ids.Session `json:"sessionKey,omitempty"`
	State   State       `json:"state"`
	Summary string      `json:"summary"`
	Fix     string      `json:"fix,omitempty"`
	// Steps is in order, and never empty.
	Steps []Step `json:"steps"`
}

// Step is one line of a story.
type Step struct {
	At time.Time `json:"at"`
	// Name is received, access, mention, binding, command, wait, model, tool, turn or delivery.
	Name   string `json:"step"`
	Detail string `json:"detail"`
}

func isDelivery(step trace.Step) bool {
	return slices.Contains([]trace.Step{trace.Retrying, trace.Delivered, trace.Rejected, trace.Unconfirmed, trace.Expired}, step)
}

// tell makes a story of one message's records, which are in order.
func tell(records []trace.Record) Story {
	first := records[0]
	s := Story{Message: first.Message, Sender: first.Sender}
	arrived := !first.Arrival.At.IsZero()
	if arrived {
		s.add(first.Arrival.At, "received", "by the gateway")
		if first.Arrival.Access != "" {
			s.add(first.At, "access", "admitted: "+first.Arrival.Access)
		}
		if first.Arrival.Gate != "" {
			s.add(first.At, "mention", "passed: "+first.Arrival.Gate)
		}
	}
	waited := !arrived
	var decided, delivery trace.Record
	answered := slices.ContainsFunc(records, func(r trace.Record) bool { return r.Step == trace.Answered })
	for _, r := range records {
		s.Session = cmp.Or(s.Session, r.Session)
		if !waited && !r.Began.IsZero() {
			// A message that joins a turn under way has not waited for it to begin.
			wait := max(r.Began.Sub(first.At), 0)
			s.add(first.At.Add(wait), "wait", "taken up after "+brief(wait))
			waited = true
		}
		s.Steps = append(s.Steps, stepOf(r))
		if isDelivery(r.Step) {
			delivery = r
		} else if r.Step != trace.Hook {
			decided, delivery = r, trace.Record{}
		}
	}
	s.conclude(decided, delivery, arrived, answered)
	return s
}

func (s *Story) add(at time.Time, name, detail string) {
	s.Steps = append(s.Steps, Step{at, name, detail})
}

// conclude judges by the last decision, and by the delivery that followed it, if any.
func (s *Story) conclude(decided, delivery trace.Record, arrived, answered bool) {
	last := decided
	replied := decided.Step == trace.Answered || decided.Step == ""
	if delivery.Step != "" && (replied || decided.Step == trace.Command && delivery.Step != trace.Delivered) {
		last = delivery
	}
	w := wordsOf(last.Step)
	s.State, s.Summary, s.Fix = w.state, w.summary, w.fix
	switch {
	case last.Step == trace.Answered && !arrived:
		// Mail from another session may be answered without a word to any chat.
		s.State, s.Summary, s.Fix = Done, "Answered", ""
	case last.Step == trace.Stopped && answered:
		s.Summary, s.Fix = "Stopped while it was sent", ""
	case last.Step == trace.Refused:
		s.Fix = refusalFix(last.Reason)
	}
	if (s.State == Stopped || last.Step == trace.Retrying) && last.Reason != "" {
		s.Summary += ": " + last.Reason
	}
	s.Summary = strings.TrimSuffix(s.Summary, ".") + "."
}

func stepOf(r trace.Record) Step {
	w := wordsOf(r.Step)
	step := Step{r.At, w.name, w.detail}
	switch {
	case r.Step == trace.Routed && r.Reason == "default":
		step.Detail = fmt.Sprintf("%s (no binding matches, so the default agent)", r.Session)
	case r.Step == trace.Routed:
		step.Detail = fmt.Sprintf("%s (%s)", r.Session, r.Reason)
	case r.Step == trace.Retrying:
		step.Detail = fmt.Sprintf("%s: %s; the next try is at %s, in %s", w.detail, r.Reason, r.Next.UTC().Format("15:04:05 UTC"), brief(r.Next.Sub(r.At).Round(time.Second)))
	case r.Step == trace.Called, r.Step == trace.Hook:
		step.Detail = r.Reason
	case r.Reason != "":
		step.Detail += ": " + r.Reason
	}
	return step
}

func brief(d time.Duration) string { return duration.Format(d.Round(time.Millisecond)) }
