package rig

import (
	"strings"
	"testing"
)

func TestParseNamesWhatIsWrong(t *testing.T) {
	for line, want := range map[string]string{
		"lod":                         "choose from",
		"load -cmd spiny gateway":     "in quotes",
		"crash -kill soon":            "reply or random",
		"load -chats 0":               "-chats",
		"sessions -sizes 10,5":        "-sizes",
		"sessions -sizes 10k":         "-sizes",
		"load -webhook-url /telegram": "-webhook-url",
	} {
		args := strings.Fields(line)
		if _, err := Parse(args[0], args[1:]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", line, err, want)
		}
	}
}
