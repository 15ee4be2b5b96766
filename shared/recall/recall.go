// Package recall gives a bounded, cleaned and redacted view of what a session said lately.
// Who may see a session is for the caller to decide.
package recall

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// The limits of a view: characters of one text, and bytes of all messages as JSON.
const (
	MaxChars = 4000
	MaxBytes = 80 << 10
)

// Options narrows a view.
type Options struct {
	// Limit is the most messages, or zero for all that fit.
	Limit int
	// Bytes lowers [MaxBytes].
	Bytes int
	// Tools takes in tool calls and their results.
	Tools bool
}

// Message is an event without its reasoning, usage and files.
type Message struct {
	Role      transcript.Role `json:"role"`
	Content   string          `json:"content"`
	Timestamp time.Time       `json:"timestamp"`
	// Tool names the tool whose result this is.
	Tool  string                `json:"tool,omitempty"`
	Calls []transcript.ToolCall `json:"toolCalls,omitempty"`
}

// History is the newest messages of a session, oldest first.
type History struct {
	Messages []Message `json:"messages"`
	// Truncated is set if there are earlier messages.
	Truncated bool `json:"truncated,omitempty"`
}

// Read returns the end of the session's current context. It leaves out a turn that is still open.
func Read(ctx context.Context, blobs platform.Blobs, redactor secret.Redactor, key ids.Session, ref transcript.Ref, o Options) (History, error) {
	if ref.ID == "" {
		return Of(nil, redactor, o), nil
	}
	part, err := transcript.Load(ctx, blobs, key, ref)
	if err != nil {
		return History{}, err
	}
	h := Of(part.History, redactor, o)
	h.Truncated = h.Truncated || ref.Part > 1
	return h, nil
}

// Of returns the view of the given events.
func Of(events []transcript.Event, redactor secret.Redactor, o Options) History {
	h := History{Messages: []Message{}}
	room := min(cmp.Or(o.Bytes, MaxBytes), MaxBytes)
	for _, event := range slices.Backward(events) {
		m := view(event, redactor, o.Tools)
		if m.Content == "" && len(m.Calls) == 0 || m.Role == transcript.Tool && !o.Tools {
			continue
		}
		encoded, err := json.Marshal(m)
		if room -= len(encoded) + 1; err != nil || room < 0 || o.Limit > 0 && len(h.Messages) == o.Limit {
			h.Truncated = true
			break
		}
		h.Messages = append(h.Messages, m)
	}
	slices.Reverse(h.Messages)
	return h
}

// view cleans, masks and then cuts, since cleaning can join a secret and cutting can split one.
func view(e transcript.Event, redactor secret.Redactor, tools bool) Message {
	if e.Role == transcript.Assistant {
		e.Content = clean(e.Content)
	}
	m := Message{Role: e.Role, Content: Cut(redactor.Redact(e.Content), MaxChars), Timestamp: e.Timestamp, Tool: e.Name}
	if tools {
		for _, call := range e.Calls {
			call.Arguments = Cut(redactor.Redact(call.Arguments), MaxChars/len(e.Calls))
			m.Calls = append(m.Calls, call)
		}
	}
	return m
}

// Cut shortens text to limit characters, and marks the place.
func Cut(text string, limit int) string {
	for i := range text {
		if limit--; limit < 0 {
			return text[:i] + "…(cut)"
		}
	}
	return text
}
