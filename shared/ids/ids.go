// Package ids gives each kind of identifier its own type and its one canonical spelling.
package ids

import (
	"regexp"
	"strings"
)

type (
	// Agent names one agent. Make it with [ParseAgent].
	Agent string
	// Channel names a chat service. Make it with [ParseChannel].
	Channel string
	// Account names one login on a channel. Make it with [ParseAccount].
	Account string
	// Chat is a service's own id for a conversation, compared case-sensitively.
	Chat string
	// User is a service's own id for a person or bot.
	User string
	// Thread is a service's own id for a thread or topic inside a chat.
	Thread string
	// Message is a service's own id for a message inside a chat.
	Message string
	// Guild is a server that holds channels, on a service that has such.
	Guild string
	// Role is a role in a [Guild].
	Role string
	// Team is a workspace that holds channels, on a service that has such.
	Team string
	// Provider names a model provider.
	Provider string
	// Run names one run of a sub-agent. It is a UUID.
	Run string
	// Transcript names one run of history in a session; users see it as sessionId.
	Transcript string
)

// Names that have a meaning without being configured.
const (
	MainAgent      Agent   = "main"
	DefaultAccount Account = "default"

	// Terminal carries the messages of `spiny agent`. Its senders own the gateway.
	Terminal Channel = "cli"
)

const maxNameLength = 64

var (
	cleanName    = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,63}$`)
	foreignChars = regexp.MustCompile(`[^a-z0-9_-]+`)
)

// ParseAgent canonicalises an agent id as OpenClaw does. Empty means [MainAgent].
func ParseAgent(s string) Agent { return Agent(canonicalName(s, string(MainAgent))) }

// ParseAccount canonicalises an account id as OpenClaw does. Empty means [DefaultAccount].
func ParseAccount(s string) Account { return Account(canonicalName(s, string(DefaultAccount))) }

// ParseChannel canonicalises a channel name.
func ParseChannel(s string) Channel { return Channel(fold(s)) }

func fold(s string) string { return strings.ToLower(strings.TrimSpace(s)) }

func canonicalName(s, fallback string) string {
	s = fold(s)
	if cleanName.MatchString(s) {
		return s
	}
	s = strings.Trim(foreignChars.ReplaceAllString(s, "-"), "-")
	if s == "" {
		return fallback
	}
	return s[:min(len(s), maxNameLength)]
}
