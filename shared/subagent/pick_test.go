package subagent

import (
	"strings"
	"testing"
)

func TestPick(t *testing.T) {
	runs := []Run{
		{ID: "abcd1111", Label: "Prices", Child: "agent:main:subagent:abcd1111"},
		{ID: "abcd2222", Label: "two words"},
		{ID: "12345678", Label: "abcd2"},
	}
	for name, want := range map[string]string{
		"1": "abcd1111", "#3": "12345678", "0": "", "4": "", "#": "", "abc": "",
		"prices": "abcd1111", "two words": "abcd2222", "1234": "12345678", "ABCD1": "abcd1111",
		"abcd": "abcd1111 abcd2222", "abcd2": "12345678", "agent:main:subagent:abcd1111": "abcd1111",
	} {
		var got []string
		for _, run := range Pick(runs, name) {
			got = append(got, run.ShortID())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}
