package workspace

import (
	"cmp"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
)

const maxIdentityBytes = 200

// IdentityOf returns the agent's identity from the config, with what that leaves out taken from
// lines such as "- **Name:** Ada" in IDENTITY.md.
func IdentityOf(agent config.Agent, files []File) config.Identity {
	stated := map[string]string{}
	for line := range strings.Lines(textOf(files, Identity)) {
		label, value, _ := strings.Cut(line, ":")
		label, value = strings.ToLower(strings.Trim(label, "-*_ \t")), strings.Trim(value, "*_` \t\n")
		// Templates put their hints in parentheses.
		if !strings.HasPrefix(value, "(") && len(value) <= maxIdentityBytes {
			stated[label] = cmp.Or(stated[label], value)
		}
	}
	return config.Identity{
		Name:  cmp.Or(agent.Identity.Name, agent.Name, stated["name"]),
		Emoji: cmp.Or(agent.Identity.Emoji, stated["emoji"]),
		Theme: cmp.Or(agent.Identity.Theme, stated["theme"], stated["creature"], stated["vibe"]),
	}
}
