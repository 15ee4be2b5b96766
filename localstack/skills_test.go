//go:build emulator

package localstack

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/skills"
)

var pupil = declare(agent{id: "pupil", files: map[string]string{
	"skills/own/SKILL.md":       "---\ndescription: From the workspace\n---\n",
	"skills/shell/SKILL.md":     "---\ndescription: Needs a program\nmetadata: {openclaw: {requires: {bins: [sh]}}}\n---\n",
	"../skills/common/SKILL.md": "---\ndescription: From the state directory\n---\n",
}})

func TestPushedSkillsReachThePrompt(t *testing.T) {
	t.Parallel()
	s := use(t, pupil)
	const question = "which skills do you have?"
	s.Bot.Ask(owner, question)
	system := s.requestFor(question).System
	harness.Contains(t, "the prompt", system, "From the workspace", "From the state directory")
	harness.Lacks(t, "the prompt", system, "Needs a program")

	var listed []string
	for _, skill := range harness.JSON[[]skills.Skill](s.Spiny, onStack("skills", "list", "--agent", "pupil")...) {
		listed = append(listed, skill.Name+" "+string(skill.Status))
	}
	harness.Are(t, "skills", listed, "common ready", "own ready", "shell gated")
}
