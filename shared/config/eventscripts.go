package config

import "slices"

// EventHooks is hooks.internal, which governs the event scripts in the hooks/ folder of each workspace.
type EventHooks struct {
	Enabled bool
	// Disabled holds the names under entries that are switched off.
	Disabled []string
}

// Allows reports whether the event script in a folder of that name is on.
func (h EventHooks) Allows(name string) bool { return h.Enabled && !slices.Contains(h.Disabled, name) }

func decodeEventScripts(section cursor) EventHooks {
	scripts := EventHooks{Enabled: section.Key("enabled").Flag(false, false)}
	for _, entry := range section.Key("entries").Entries() {
		if !entry.Key("enabled").Flag(true, false) {
			scripts.Disabled = append(scripts.Disabled, entry.Name)
		}
	}
	return scripts
}
