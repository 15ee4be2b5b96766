package command

import (
	"regexp"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"/status":                    "status|",
		"  /STATUS \n":               "status|",
		"/model: fast":               "model|fast",
		"/new\u00a0one\ntwo":         "new|one\ntwo",
		"/stop@Our_Bot now":          "stop|now",
		"@our_bot, /think high":      "think|high",
		"/status/page.html":          "status/page.html|",
		"/stop@other_bot":            "",
		"/stop@":                     "",
		"@other_bot /stop":           "",
		"@our_bot /stop@other_bot":   "",
		"@our_bot please /stop":      "",
		"[Forwarded from A]\n/reset": "",
		"/":                          "",
		"":                           "",
	} {
		var got string
		if call, ok := Parse(text); ok && call.IsFor("", "our_bot") {
			got = string(call.Name) + "|" + call.Text
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestMenuFitsEveryService(t *testing.T) {
	name := regexp.MustCompile(`^[a-z0-9_]{1,32}$`)
	for _, spec := range Menu() {
		if !name.MatchString(string(spec.Name)) || spec.Help == "" || len(spec.Help) > 100 || len(spec.Arguments) > 100 {
			t.Errorf("Telegram or Discord would refuse %+v", spec)
		}
	}
}
