package chat

import "github.com/spiny-gateway/spiny/shared/ids"

// Account is one login as its channel decoded it.
type Account struct {
	ID ids.Account
	// Enabled is false if the account is switched off or cannot work. Fault says why it cannot.
	Enabled bool
	Fault   string
	// APIRoot is the service's address, without a trailing slash.
	APIRoot string
	// TextChunkLimit, if not zero, lowers the length at which replies are split.
	TextChunkLimit int
	// Streaming shows a slow answer while it is written.
	Streaming bool
	Access    Access
	Settings  Settings
}

// Settings is the part of an account that only its own channel understands. It is plain data, since
// two accounts that are deeply equal share an adapter.
type Settings interface {
	Inlet() Inlet
}

// Inlet is how an account's messages come in.
type Inlet struct {
	Connection Connection
	// Webhook is zero unless the config places the account's webhook itself.
	Webhook Webhook
}

// Connection says when an account needs an always-on connection.
type Connection int

const (
	// Never is for an account whose messages all come by webhook.
	Never Connection = iota
	// Locally is for one that connects only for want of a public address, which a stack has.
	Locally
	// Always is for one whose messages come no other way.
	Always
)

// Webhook is where the config puts an account's webhook.
type Webhook struct {
	// URL is the public address, Listen the local one, and Path the route there.
	URL, Listen, Path string
}

// ReplyToMode says when replies quote.
type ReplyToMode string

// The modes. The zero mode quotes in groups only, where it is otherwise unclear who is answered.
const (
	ReplyToGroups ReplyToMode = ""
	ReplyToOff    ReplyToMode = "off"
	ReplyToAlways ReplyToMode = "first"
)
