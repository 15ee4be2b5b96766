package config

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// MaxHookSeconds bounds the timeoutSeconds of a hook.
const MaxHookSeconds = 24 * 60 * 60

// Webhooks is the settings of the HTTP hooks. It is zero while they are off.
type Webhooks struct {
	// Path starts with a slash and does not end with one.
	Path  string
	Token secret.Value
	// Agents are the only agents that hooks reach, unless AnyAgent is set.
	Agents   []ids.Agent
	AnyAgent bool
	// DefaultSession stands in for a new session on each request.
	DefaultSession string
	// ChosenSessions lets a request name its session, which must then start with one of
	// SessionPrefixes, if there are any.
	ChosenSessions  bool
	SessionPrefixes []string
	Mappings        []HookMapping
}

// HookMapping turns another service's request into a turn or a wake.
type HookMapping struct {
	// Path and Source match anything if they are empty.
	Path, Source string
	// Off mappings still match, so that their requests do not fall to a later one.
	Off  bool
	Wake bool
	// Text, Name, SessionKey and To are templates.
	Text, Name, SessionKey, To        string
	Agent, WakeMode, Channel, Account string
	Model                             string
	Deliver                           bool
	TimeoutSeconds                    int
}

func decodeWebhooks(c cursor, cfg *Config) Webhooks {
	token, why := c.key("token").credential(fallback{})
	h := Webhooks{
		Path: path.Clean("/" + c.key("path").textOr("/hooks")), Token: token,
		AnyAgent:       !c.key("allowedAgentIds").present(),
		DefaultSession: c.key("defaultSessionKey").textOr(""),
		ChosenSessions: c.key("allowRequestSessionKey").flag(false, false),
	}
	for _, item := range c.key("allowedAgentIds").items() {
		if id := item.textOr(""); id == "*" {
			h.AnyAgent = true
		} else if id != "" {
			h.Agents = append(h.Agents, ids.ParseAgent(id))
		}
	}
	for _, item := range c.key("allowedSessionKeyPrefixes").items() {
		if prefix := item.textOr(""); prefix != "" {
			h.SessionPrefixes = append(h.SessionPrefixes, strings.ToLower(prefix))
		} else {
			h.ChosenSessions = false
			item.warn(KindInvalid, "expected a prefix such as \"hook:\"; no request may choose its session")
		}
	}
	for _, item := range c.key("mappings").items() {
		h.Mappings = append(h.Mappings, decodeHookMapping(item))
	}
	first, _, _ := strings.Cut(h.Path[1:], "/")
	switch {
	case !c.key("enabled").flag(false, false):
		return Webhooks{}
	case token.Reveal() == "":
		why = cmp.Or(why, c.key("token").lacks("set hooks.token"))
	case token.Equal(cfg.Gateway.Token):
		why = c.key("token").lacks("hooks.token is the gateway token; give hooks one of their own")
	case slices.Contains([]string{"", "api", "v1", "healthz"}, first):
		why = c.key("path").lacks("the gateway itself uses %s; choose a path such as /hooks", h.Path)
	default:
		return h
	}
	c.loader.switchOff(why, "hooks are off")
	return Webhooks{}
}

func decodeHookMapping(c cursor) HookMapping {
	c.accept("id")
	text := func(key string) string { return c.key(key).textOr("") }
	match := c.key("match")
	action := choose(c.key("action"), "agent", "", "agent", "wake")
	m := HookMapping{
		Path: strings.Trim(match.key("path").textOr(""), "/"), Source: match.key("source").textOr(""),
		Wake: action == "wake", WakeMode: choose(c.key("wakeMode"), "now", "now", "now", "next-heartbeat"),
		Text: cmp.Or(text("messageTemplate"), text("textTemplate")),
		Name: text("name"), SessionKey: text("sessionKey"), Agent: text("agentId"), Model: text("model"),
		Channel: text("channel"), To: text("to"), Account: text("accountId"),
		Deliver:        c.key("deliver").flag(true, false),
		TimeoutSeconds: c.key("timeoutSeconds").integer(1, MaxHookSeconds, 0),
		Off:            true,
	}
	switch transform := c.key("transform"); {
	case transform.present():
		transform.dismiss(KindDisabled, "JavaScript transforms are not run, so this mapping is off; use messageTemplate alone")
	case action == "" || m.Text == "":
		c.warn(KindDisabled, "this mapping is off: it needs the action agent or wake, and a messageTemplate or textTemplate")
	default:
		m.Off = false
	}
	return m
}
