// Package render writes a model's Markdown in a chat service's own way, as messages that fit.
//
// Markdown is parsed once into a [Document]: the text that a reader sees, in runs of one style. The
// document is cut into pieces, and a [Dialect] only has to write out one piece. The dialects lie
// with their channels.
package render

// Chunk is one message.
type Chunk struct {
	Text string `json:"text"`
	// Plain is the same message without markup, for when the service refuses Text. It keeps link
	// targets where they fit, is within the limit too, and is empty when it equals Text.
	Plain string `json:"plain,omitempty"`
}

// Dialect is a service's way of writing formatted text.
type Dialect interface {
	// Split is given valid UTF-8 that is not blank. A limit of zero or less, or above the service's
	// own, means the service's own.
	Split(markdown string, limit int) []Chunk
}

// A PieceWriter writes out a piece whose visible text is within limit. It reports false if the
// result breaks another of the service's limits, and is then given a shorter piece.
type PieceWriter func(piece Document, limit int) (chunk Chunk, fits bool)
