package config

import (
	"encoding/json"
	"strings"

	"github.com/spiny-gateway/spiny/shared/secret"
)

// Snapshot is a config that has left its machine. It holds the source and not the result, so a
// later release can decode it in its own way.
type Snapshot struct {
	// Settings is JSON, and holds nothing secret.
	Settings json.RawMessage
	// Secrets holds what Settings refers to. A reader that lacks an audience gets placeholders.
	Secrets map[Audience][]secret.Value
}

// Audience says who needs a secret.
type Audience string

// The audiences.
const (
	// ForChannels is what it takes to accept, route and send messages.
	ForChannels Audience = "channels"
	// ForAgents is everything else, such as the keys of models and tools.
	ForAgents Audience = "agents"
)

// audienceOf gives a section that it does not know to the narrower audience.
func audienceOf(shape string) Audience {
	switch section, _, _ := strings.Cut(shape, "."); section {
	case "channels", "bindings", "broadcast", "session", "messages", "commands", "gateway", "hooks":
		return ForChannels
	default:
		return ForAgents
	}
}

// audienceOfAll returns who must be able to read a variable that serves keys of these shapes, or ""
// if there are none. Whoever may read the agents' secrets may read the channels' too.
func audienceOfAll(shapes []string) (audience Audience) {
	for _, shape := range shapes {
		if audience != ForChannels {
			audience = audienceOf(shape)
		}
	}
	return audience
}

// settings is the stored form. Its maps, Variables aside, are keyed by JSON pointers into Tree.
type settings struct {
	Tree json.RawMessage `json:"tree"`
	// Secrets replace the placeholders in the tree.
	Secrets map[string]secretRef `json:"secrets,omitempty"`
	// Unset names the variable that a value lacked, and Lacking why a credential was not found.
	Unset   map[string]string `json:"unset,omitempty"`
	Lacking map[string]string `json:"lacking,omitempty"`
	// Variables are those that were read without the tree naming them.
	Variables map[string]storedVariable `json:"variables,omitempty"`
	// Masked are credentials that stand inside longer values.
	Masked  []secretRef `json:"masked,omitempty"`
	Machine machine     `json:"machine"`
}

type secretRef struct {
	Audience Audience `json:"for"`
	Index    int      `json:"index"`
}

type storedVariable struct {
	Value  string     `json:"value"`
	Secret *secretRef `json:"secret,omitempty"`
}

// machine is what defaults and relative paths were resolved against.
type machine struct {
	Path     string `json:"path"`
	Found    bool   `json:"found"`
	StateDir string `json:"stateDir"`
	Home     string `json:"home"`
	Zone     zone   `json:"zone"`
}
