package transcript

import "strings"

// EnvelopeStart begins the lines that tell a model when and where a person wrote.
const EnvelopeStart = "[Message of "

// WithoutEnvelope returns what a person typed in a user event, and any other text unchanged.
func WithoutEnvelope(turn string) string {
	if _, text, found := strings.Cut(turn, "]\n\n"); found && strings.HasPrefix(turn, EnvelopeStart) {
		return text
	}
	return turn
}
