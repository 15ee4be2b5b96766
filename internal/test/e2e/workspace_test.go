package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/skills"
)

const teaSkill = "---\ndescription: Brews <tea>\n---\nSteep it."

func lastSystem(s *harness.Spiny) string {
	requests := s.Model.Requests()
	return requests[len(requests)-1].System
}

func TestBootstrapIsUsedOnce(t *testing.T) {
	t.Parallel()
	s := harness.New(t, fmt.Sprintf(`{commands: {ownerAllowFrom: ["telegram:%d"]}}`, owner))
	s.WriteFile("workspace/BOOTSTRAP.md", "Choose a name.")
	s.Answer("fail", modelmock.Response{Status: http.StatusUnauthorized})
	s.Start()
	s.Bot.Ask(owner+1, "hello")
	harness.Lacks(t, "a stranger's prompt", lastSystem(s), "Choose a name.")
	s.Bot.Exchange(s.Bot.Mention(-100, owner, "hello"))
	harness.Lacks(t, "a group's prompt", lastSystem(s), "Choose a name.")
	s.Bot.Ask(owner, "fail")

	release := s.Hold("first")
	before := len(s.Model.Requests())
	s.Bot.Say(owner, "first")
	s.Wait("the model to be asked", func() bool { return len(s.Model.Requests()) > before })
	s.Kill()
	release()
	s.Start()
	s.Wait("the turn to be resumed", func() bool { return len(s.Bot.Texts(owner)) == 2 })
	harness.Contains(t, "the resumed first turn", lastSystem(s), "Choose a name.")

	s.Restart()
	s.Bot.Ask(owner, "second")
	harness.Lacks(t, "the second turn", lastSystem(s), "Choose a name.")
	harness.Equal(t, "the file", s.ReadFile("workspace/BOOTSTRAP.md"), "Choose a name.")
	s.WriteFile("workspace/BOOTSTRAP.md", "Start over.")
	s.Bot.Ask(owner, "third")
	harness.Contains(t, "the turn after an edit", lastSystem(s), "Start over.")
}

func TestMemoryStaysOutOfAGroupThatSharesTheMainSession(t *testing.T) {
	t.Parallel()
	s := harness.New(t, `{session: {dmScope: "main", groupScope: "main"}}`)
	s.WriteFile("workspace/MEMORY.md", "a private note")
	s.WriteFile("workspace/IDENTITY.md", "- **Name:** Thorn\n- **Emoji:** _(pick one)_\n")
	s.Start()
	s.Bot.Ask(owner, "hello")
	harness.Contains(t, "the private prompt", lastSystem(s), "a private note", "Your name: Thorn\n\n")
	s.Bot.Exchange(s.Bot.Mention(-100, owner, "hello"))
	harness.Equal(t, "messages in the shared session", len(s.Model.Requests()[1].Messages), 3)
	harness.Lacks(t, "the group's prompt", lastSystem(s), "a private note")
}

func TestSkillsAreListedOnlyBesideRead(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	s.WriteFile("workspace/skills/tea/SKILL.md", teaSkill)
	s.WriteFile("skills/tea/SKILL.md", teaSkill)
	listed := harness.JSON[[]skills.Skill](s, "skills", "list")
	harness.Equal(t, "skills", len(listed), 2)
	harness.Contains(t, "the table", s.Run("skills", "list", "--agent", "main"), "shadowed", "by "+listed[0].Location)
	s.Start()
	s.Bot.Ask(owner, "hello")
	harness.Contains(t, "the prompt", lastSystem(s), "Brews &lt;tea&gt;", listed[0].Location)
	harness.Lacks(t, "the prompt", lastSystem(s), "Steep it.", listed[1].Location)
	s.Configure(`{tools: {deny: ["read"]}}`)
	s.Restart()
	s.Bot.Ask(owner, "again")
	harness.Lacks(t, "the prompt without read", lastSystem(s), "Brews")
}

func TestRequestPrefixIsTheSameFromTurnToTurn(t *testing.T) {
	t.Parallel()
	for api, fragment := range map[string]string{"anthropic": "{}", "openai": harness.OpenAI} {
		t.Run(api, func(t *testing.T) {
			t.Parallel()
			s := harness.New(t, fragment)
			s.WriteFile("workspace/skills/tea/SKILL.md", teaSkill)
			s.WriteFile("skills/more-tea/SKILL.md", teaSkill)
			s.Start()
			s.Bot.Ask(owner, "one")
			s.Bot.Ask(owner, "two")
			s.Restart()
			s.Bot.Ask(owner, "three")
			var earlier string
			for _, r := range s.Model.Requests() {
				var body struct {
					System, Tools json.RawMessage
					Messages      []json.RawMessage
				}
				if err := json.Unmarshal(r.Body, &body); err != nil {
					t.Fatal(err)
				}
				prefix := string(body.Tools) + string(body.System)
				for _, m := range body.Messages {
					prefix += string(m)
				}
				// The mark for the provider's cache moves along, and is no part of what is cached.
				prefix = strings.ReplaceAll(prefix, `,"cache_control":{"type":"ephemeral"}`, "")
				if !strings.HasPrefix(prefix, earlier) {
					t.Errorf("request %d is\n%s\nwhich does not start with\n%s", r.Index, prefix, earlier)
				}
				earlier = prefix
			}
			harness.Contains(t, "the last request", earlier, "more-tea", `"read"`, "three")
		})
	}
}
