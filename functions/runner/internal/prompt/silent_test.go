package prompt_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
)

func TestEveryStartOfASilentReplyIsHeldBack(t *testing.T) {
	for _, token := range []string{"NO_REPLY", "HEARTBEAT_OK", "ANNOUNCE_SKIP", "REPLY_SKIP"} {
		for _, form := range []string{token + "\n", strings.ToLower(token), strings.ReplaceAll(token, "_", `\_`)} {
			reply := fmt.Sprintf("\n**%s**.", form)
			if !prompt.IsSilent(reply) {
				t.Errorf("%q is not silent", reply)
			}
			for n := range len(reply) + 1 {
				if !prompt.MayBeSilent(reply[:n]) {
					t.Errorf("%q would show", reply[:n])
				}
			}
		}
	}
	for _, text := range []string{"No, it is", "Heart rate", "Nothing", "42"} {
		if prompt.MayBeSilent(text) {
			t.Errorf("%q is held back", text)
		}
	}
}
