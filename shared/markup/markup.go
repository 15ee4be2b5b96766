// Package markup renders a model's Markdown for a chat service and splits it into messages.
package markup

// Dialect is a service's way of writing formatted text.
type Dialect int

const (
	// Verbatim passes the Markdown on as it is.
	Verbatim Dialect = iota
	// TelegramHTML is the HTML parse mode of Telegram's Bot API.
	TelegramHTML
)

// Format says how a service wants its messages.
type Format struct {
	Dialect Dialect
	// Limit is the length of the longest message in UTF-16 units, as the service counts it.
	// Zero or less means no limit.
	Limit int
}

// Chunk is one message.
type Chunk struct {
	Text string `json:"text"`
	// Plain is the same message without markup, for when the service refuses Text. It keeps link
	// targets where they fit, is within the limit too, and is empty when it equals Text.
	Plain string `json:"plain,omitempty"`
}
