package config

import (
	"path/filepath"
	"slices"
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

func decodeSkills(section cursor) Skills {
	limits := section.Key("limits")
	skills := Skills{Limits: SkillLimits{
		CandidatesPerRoot: limits.Key("maxCandidatesPerRoot").Positive(300),
		LoadedPerRoot:     limits.Key("maxSkillsLoadedPerSource").Positive(200),
		FileBytes:         limits.Key("maxSkillFileBytes").Positive(256_000),
		InPrompt:          limits.Key("maxSkillsInPrompt").Positive(150),
		PromptChars:       limits.Key("maxSkillsPromptChars").Positive(30_000),
	}}
	if home := section.Reading.Machine.Home(); home != "" {
		skills.PersonalDir = filepath.Join(home, ".agents", "skills")
	}
	for _, item := range section.Key("load").Key("extraDirs").Items() {
		if dir, ok := item.FilePath(); ok {
			skills.ExtraDirs = append(skills.ExtraDirs, dir)
		}
	}
	for _, entry := range section.Key("entries").Entries() {
		if !entry.Key("enabled").Flag(true, false) {
			skills.Disabled = append(skills.Disabled, entry.Name)
		}
	}
	return skills
}

func decodeSkillFilter(list cursor) SkillFilter {
	filter := SkillFilter{Listed: list.Present()}
	for _, item := range list.Items() {
		if name := item.TextOr(""); name != "" {
			filter.Names = append(filter.Names, name)
		}
	}
	return filter
}
