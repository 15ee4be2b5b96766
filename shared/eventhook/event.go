// Package eventhook finds the event scripts in a workspace's hooks/ folder, and says where they may run.
// They have nothing to do with the hooks of ingress, though the config has the one word for both.
package eventhook

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Timeout is how long a handler may run.
const Timeout = 30 * time.Second

// Name is an event as HOOK.md lists it: a type, a colon and an action.
type Name string

// The events.
const (
	New           Name = "command:new"
	Reset         Name = "command:reset"
	Stop          Name = "command:stop"
	AutoReset     Name = "session:auto-reset"
	BeforeCompact Name = "session:compact:before"
	AfterCompact  Name = "session:compact:after"
)

var names = []Name{New, Reset, Stop, AutoReset, BeforeCompact, AfterCompact}

// matches reports whether a word of HOOK.md is the event or its type.
func (n Name) matches(word string) bool {
	kind, _, _ := strings.Cut(string(n), ":")
	return word == string(n) || word == kind
}

// Event is what a handler is told. It never holds what was said.
type Event struct {
	Name    Name        `json:"event"`
	At      time.Time   `json:"timestamp"`
	Agent   ids.Agent   `json:"agentId"`
	Session ids.Session `json:"sessionKey"`
	Message message.Key `json:"message"`
}

// Hears reports whether the script asks for an event.
func (h Hook) Hears(n Name) bool { return slices.ContainsFunc(h.events, n.matches) }

// launcher runs a copy of the handler, since a sandbox may not show the workspace. The words of the
// #! line are split, and never evaluated.
const launcher = `set -f
dir=$(mktemp -d) || exit
trap 'rm -rf "$dir"' EXIT
printf %s "$SPINY_HANDLER" > "$dir/handler" || exit
unset SPINY_HANDLER
$SPINY_INTERPRETER "$dir/handler"`

// Command returns what runs the handler for an event.
func (h Hook) Command(id platform.JobID, e Event) platform.Command {
	event, _ := json.Marshal(e) // strings and a time; a script reads it, so it has no storage envelope
	return platform.Command{ID: id, Script: launcher, Timeout: Timeout, Env: map[string]string{
		"SPINY_EVENT": string(event), "SPINY_HANDLER": h.script, "SPINY_INTERPRETER": h.interpreter,
	}}
}
