package elevate

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/spiny-gateway/spiny/shared/elevated"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// maxShownBytes keeps a question within one message of every service.
const maxShownBytes = 1500

// question shows all that decides what a command does, or refuses one that a chat would not show as it is.
func question(id string, c platform.Command) (string, error) {
	var setting []string
	if c.Dir != "" {
		setting = append(setting, fmt.Sprintf("directory %q", c.Dir))
	}
	for _, name := range slices.Sorted(maps.Keys(c.Env)) {
		setting = append(setting, fmt.Sprintf("variable %q = %q", name, c.Env[name]))
	}
	with := strings.Join(setting, "\n")
	switch shown := c.Script + with; {
	case len(shown) > maxShownBytes:
		return "", fmt.Errorf("not run: a command that needs approval is at most %d bytes; split it up", maxShownBytes)
	case strings.ContainsFunc(shown, invisible), strings.Contains(shown, "```"):
		return "", fmt.Errorf("not run: a command that needs approval cannot hold invisible characters or %q; write them with printf", "```")
	}
	text := "Run this outside the sandbox?\n\n```\n" + c.Script + "\n```\n\n"
	if with != "" {
		text += "With:\n\n```\n" + with + "\n```\n\n"
	}
	return text + fmt.Sprintf("Answer `/approve %s` or `/approve %[1]s deny` within %.0f minutes.", id, elevated.Patience.Minutes()), nil
}

func invisible(r rune) bool { return r != '\n' && r != '\t' && !unicode.IsPrint(r) }
