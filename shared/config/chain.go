package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Chain returns the models that the agent tries, in order and each once.
func (a Agent) Chain() []Model {
	chain := []Model{a.Model}
	for _, m := range a.Fallbacks {
		if !hasModel(chain, m) {
			chain = append(chain, m)
		}
	}
	return chain
}

func hasModel(models []Model, m Model) bool {
	return slices.ContainsFunc(models, func(other Model) bool { return other.Ref() == m.Ref() })
}

// WithKey returns the model as it is called with an auth profile's key.
func (m Model) WithKey(key secret.Value) Model {
	if m.APIKey = key; m.LacksOnlyKey {
		m.Unusable, m.LacksOnlyKey = "", false
	}
	return m
}

// ChooseModel finds the model that someone in a chat asks an agent to use. The error is a line for
// that chat. It looks at no key, so a model that lacks only a key can be chosen: the agent may have
// an auth profile for it.
func (c *Config) ChooseModel(agent Agent, name string) (Model, error) {
	m, err := c.ResolveModel(name)
	switch {
	case !c.catalog.allows(m) && !hasModel(agent.Chain(), m):
		var refs []string
		for _, allowed := range c.Choices(agent) {
			refs = append(refs, allowed.Ref())
		}
		return Model{}, errors.New(c.Redactor.Redact(fmt.Sprintf("Model %s is not allowed. Choose from: %s.", m.Ref(), strings.Join(refs, ", "))))
	case m.LacksOnlyKey:
		return m, nil
	}
	return m, err
}

// Choices returns the agent's chain, and then the other allowed models that the config names.
func (c *Config) Choices(agent Agent) []Model {
	names := slices.Concat(c.catalog.allowed, c.catalog.named)
	for _, p := range c.catalog.providers {
		for _, listed := range p.models {
			names = append(names, string(p.template.Provider)+"/"+listed.id)
		}
	}
	choices := agent.Chain()
	for _, name := range names {
		// Unusable holds what the error says.
		if m, _ := c.ResolveModel(name); !strings.HasSuffix(name, "*") && c.catalog.allows(m) && !hasModel(choices, m) {
			choices = append(choices, m)
		}
	}
	return choices
}

// Aliases returns the short names that stand for a model, sorted.
func (c *Config) Aliases(m Model) []string {
	names := []string{}
	for _, aliases := range []map[string]string{c.catalog.aliases, stockAliases} {
		for alias := range aliases {
			if provider, id := c.catalog.qualify(alias); provider == m.Provider && id == m.ID {
				names = append(names, alias)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// allows takes an empty allowlist to allow all. An entry that ends in "*" is a prefix.
func (k catalog) allows(m Model) bool {
	return len(k.allowed) == 0 || slices.ContainsFunc(k.allowed, func(entry string) bool {
		if prefix, open := strings.CutSuffix(entry, "*"); open {
			return strings.HasPrefix(strings.ToLower(m.Ref()), strings.ToLower(prefix))
		}
		provider, id := k.qualify(entry)
		return provider == m.Provider && id == m.ID
	})
}

// decodeAllowlist prefers modelPolicy.allow to the older spelling, the keys of agents.defaults.models.
func (k *catalog) decodeAllowlist(defaults cursor) {
	for _, entry := range defaults.Key("models").Entries() {
		k.named = append(k.named, entry.Name)
	}
	allow := defaults.Key("modelPolicy").Key("allow")
	if !allow.Present() {
		k.allowed = k.named
	}
	for _, item := range allow.Items() {
		// An entry that cannot be read matches nothing, and so does not open the list.
		k.allowed = append(k.allowed, item.TextOr(""))
	}
}

// decodeFallbacks gives the default fallbacks only to an agent that names no model or fallback.
func (k catalog) decodeFallbacks(agent, defaults cursor) (models []Model) {
	list := fallbacksOf(agent)
	if inherited := fallbacksOf(defaults); !primary(agent.Key("model")).Present() {
		list = list.Or(inherited)
	}
	items := []cursor{list}
	if !list.Is(json5.String) {
		items = list.Items()
	}
	for _, item := range items {
		if name := item.TextOr(""); name != "" {
			models = append(models, k.resolveAt(item, name))
		}
	}
	return models
}

func fallbacksOf(section cursor) cursor {
	list := section.Key("fallback")
	if field := section.Key("model"); field.Is(json5.Object) {
		return field.Key("fallbacks").Or(list)
	}
	return list
}
