package config

import "github.com/spiny-gateway/spiny/internal/json5"

// IsOn reports whether a dotted path names a setting that Spiny reads and that is not false, zero or empty.
func (c *Config) IsOn(path string) bool { return c.settingsOn[path] }

// settingsOn looks only at what decoding used, which is also all that a pushed config holds.
func (l *loader) settingsOn() map[string]bool {
	on := map[string]bool{}
	var walk func(prefix string, object *json5.Node)
	walk = func(prefix string, object *json5.Node) {
		for _, member := range object.Members {
			path, value := prefix+member.Key, member.Value
			if !l.Inputs.Reached[value] || path == "env" || path == "secrets" || !l.truthy(value) {
				continue
			}
			on[path] = true
			if _, credential := l.Inputs.Resolved[value]; !credential {
				walk(path+".", value)
			}
		}
	}
	walk("", l.tree)
	return on
}

func (l *loader) truthy(n *json5.Node) bool {
	if outcome, ok := l.Inputs.Resolved[n]; ok {
		return outcome.Why == nil
	}
	switch n.Kind {
	case json5.Object, json5.Array:
		return true
	case json5.Bool:
		return n.Text == "true"
	case json5.Number:
		digits, _ := n.Decimal()
		return l.Inputs.Read[n] && digits != "0"
	default:
		return l.Inputs.Read[n] && n.Kind == json5.String && n.Text != "" && l.Unset[n] == ""
	}
}
