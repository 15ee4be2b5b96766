package config

import (
	"path/filepath"
	"slices"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// Skills is the "skills" section.
type Skills struct {
	// PersonalDir is ~/.agents/skills, and empty if there is no home directory.
	PersonalDir string
	// ExtraDirs are absolute, in the file's order.
	ExtraDirs []string
	// Disabled holds the keys under skills.entries that are switched off.
	Disabled []string
	Limits   SkillLimits
}

// SkillLimits bounds what is read for skills and what they add to the prompt.
type SkillLimits struct {
	CandidatesPerRoot, LoadedPerRoot, FileBytes, InPrompt, PromptChars int
}

// SkillFilter chooses an agent's skills. The zero value allows all.
type SkillFilter struct {
	Listed bool
	Names  []string
}

// Allows reports whether the agent may have the skill.
func (f SkillFilter) Allows(name string) bool { return !f.Listed || slices.Contains(f.Names, name) }

// None reports whether no skill is allowed.
func (f SkillFilter) None() bool { return f.Listed && len(f.Names) == 0 }

// IsOn reports whether a dotted path names a setting that Spiny reads and that is not false, zero or empty.
func (c *Config) IsOn(path string) bool { return c.switchedOn[path] }

func decodeSkills(section cursor) Skills {
	limits := section.key("limits")
	skills := Skills{Limits: SkillLimits{
		CandidatesPerRoot: limits.key("maxCandidatesPerRoot").positive(300),
		LoadedPerRoot:     limits.key("maxSkillsLoadedPerSource").positive(200),
		FileBytes:         limits.key("maxSkillFileBytes").positive(256_000),
		InPrompt:          limits.key("maxSkillsInPrompt").positive(150),
		PromptChars:       limits.key("maxSkillsPromptChars").positive(30_000),
	}}
	if home := section.loader.opts.Home; home != "" {
		skills.PersonalDir = filepath.Join(home, ".agents", "skills")
	}
	for _, item := range section.key("load").key("extraDirs").items() {
		if dir, ok := item.filePath(); ok {
			skills.ExtraDirs = append(skills.ExtraDirs, dir)
		}
	}
	for _, entry := range section.key("entries").entries() {
		if !entry.key("enabled").flag(true, false) {
			skills.Disabled = append(skills.Disabled, entry.name)
		}
	}
	return skills
}

func decodeSkillFilter(list cursor) SkillFilter {
	filter := SkillFilter{Listed: list.present()}
	for _, item := range list.items() {
		if name := item.textOr(""); name != "" {
			filter.Names = append(filter.Names, name)
		}
	}
	return filter
}

// switchedOn looks only at what decoding used, which is also all that a pushed config holds.
func (l *loader) switchedOn(tree *json5.Node) map[string]bool {
	on := map[string]bool{}
	var walk func(prefix string, object *json5.Node)
	walk = func(prefix string, object *json5.Node) {
		for _, member := range object.Members {
			path, value := prefix+member.Key, member.Value
			if !l.inputs.reached[value] || path == "env" || path == "secrets" || !l.truthy(value) {
				continue
			}
			on[path] = true
			if _, credential := l.inputs.resolved[value]; !credential {
				walk(path+".", value)
			}
		}
	}
	walk("", tree)
	return on
}

func (l *loader) truthy(n *json5.Node) bool {
	if outcome, ok := l.inputs.resolved[n]; ok {
		return outcome.why == nil
	}
	switch n.Kind {
	case json5.Object, json5.Array:
		return true
	case json5.Bool:
		return n.Text == "true"
	case json5.Number:
		digits, _ := n.Decimal()
		return l.inputs.read[n] && digits != "0"
	default:
		return l.inputs.read[n] && n.Kind == json5.String && n.Text != "" && l.unset[n] == ""
	}
}
