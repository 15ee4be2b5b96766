package transcript

import (
	"slices"
	"strings"
)

// Reasoning is the signed thinking behind an assistant event, kept only to be sent back to its model.
type Reasoning struct {
	// Seal is a digest of all that the signatures depend on. Once it differs, they are not sent.
	Seal     string    `json:"seal"`
	Thoughts []Thought `json:"thoughts"`
}

// Thought is one signed block, with its place among the event's words and calls.
type Thought struct {
	Text string `json:"text,omitempty"`
	// Signature is opaque. With Hidden, it is the encrypted thought itself.
	Signature string `json:"signature"`
	Hidden    bool   `json:"hidden,omitempty"`
	// AfterText is what the model said since the thought before, and AfterCalls counts all its calls so far.
	AfterText  string `json:"afterText,omitempty"`
	AfterCalls int    `json:"afterCalls,omitempty"`
}

// Redacted returns r, or nil if redact would change any of it: signed text cannot be masked.
func (r *Reasoning) Redacted(redact func(string) string) *Reasoning {
	if r == nil {
		return nil
	}
	var text strings.Builder
	for _, t := range r.Thoughts {
		text.WriteString(t.AfterText)
	}
	said := text.String()
	if redact(said) != said || slices.ContainsFunc(r.Thoughts, func(t Thought) bool { return redact(t.Text) != t.Text }) {
		return nil
	}
	return r
}
