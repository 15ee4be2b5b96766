package ids

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Session is a session key, "agent:<agent>:<rest>". One turn runs at a time for each.
type Session string

// MaxSessionBytes keeps a session key usable inside any table key.
const MaxSessionBytes = 512

// NewSession joins the parts of a key in their canonical, lower-case form.
func NewSession(agent Agent, rest ...string) Session {
	return Session("agent:" + string(agent) + ":" + strings.ToLower(strings.Join(rest, ":")))
}

// ParseSession reads a key that a person typed. One without the "agent:" prefix belongs to
// fallback, and the older "dm" is read as "direct".
func ParseSession(s string, fallback Agent) (Session, error) {
	s = fold(s)
	switch {
	case len(s) > MaxSessionBytes:
		return "", fmt.Errorf("session key has %d bytes; the limit is %d", len(s), MaxSessionBytes)
	case !utf8.ValidString(s) || strings.ContainsFunc(s, unicode.IsControl):
		return "", errors.New("session key holds a control character or is not UTF-8")
	}
	agent, parts := fallback, strings.Split(s, ":")
	if parts[0] == "agent" && len(parts) > 1 {
		agent, parts = ParseAgent(parts[1]), parts[2:]
	}
	if len(parts) == 0 || slices.Contains(parts, "") {
		return "", fmt.Errorf("session key %q is incomplete; write it like agent:%s:main", s, agent)
	}
	if i := slices.Index(parts, "dm"); i >= 0 && i <= 2 && i < len(parts)-1 {
		parts[i] = "direct"
	}
	return NewSession(agent, parts...), nil
}

// Agent returns the agent that owns the session.
func (s Session) Agent() Agent {
	agent, _, _ := strings.Cut(strings.TrimPrefix(string(s), "agent:"), ":")
	return Agent(agent)
}

// Background reports whether the session is a sub-agent's, a cron job's or a hook's, which no person
// is waiting on.
func (s Session) Background() bool {
	parts := strings.SplitN(string(s), ":", 4)
	return len(parts) == 4 && (parts[2] == "subagent" || parts[2] == "cron" || parts[2] == "hook")
}
