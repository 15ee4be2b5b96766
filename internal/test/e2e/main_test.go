package e2e

import (
	"fmt"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

// The people and the group of these tests, by their Telegram ids.
const (
	owner    = 1001
	guest    = 1002
	stranger = 1003
	team     = -2001
)

func TestMain(m *testing.M) { harness.Main(m) }

func numbered(format string, n int) []string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = fmt.Sprintf(format, i+1)
	}
	return texts
}

// answered returns the dialogue in which each message gets its usual answer.
func answered(messages ...string) []string {
	var lines []string
	for _, m := range messages {
		lines = append(lines, m, "re: "+m)
	}
	return lines
}
