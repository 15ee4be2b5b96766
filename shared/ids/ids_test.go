package ids

import (
	"strings"
	"testing"
)

func TestParseAgent(t *testing.T) {
	for in, want := range map[string]Agent{
		"": "main", " Work ": "work", "Work Phone": "work-phone", "--": "main", "007": "007", "a-": "a-",
		"../etc": "etc", strings.Repeat("x", 70): Agent(strings.Repeat("x", 64)),
	} {
		if got := ParseAgent(in); got != want {
			t.Errorf("ParseAgent(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestParseSession(t *testing.T) {
	for in, want := range map[string]Session{
		"notes":                    "agent:home:notes",
		"Agent:Work:Main":          "agent:work:main",
		"agent:work:telegram:dm:7": "agent:work:telegram:direct:7",
		"agent:work:dm":            "agent:work:dm",
		"agent:work":               "",
		"agent:work::x":            "",
		"a\x00b":                   "",
		strings.Repeat("k", 600):   "",
	} {
		got, err := ParseSession(in, "home")
		if got != want || (err != nil) != (want == "") {
			t.Errorf("ParseSession(%.20q) = %q, %v; want %q", in, got, err, want)
		}
	}
}
