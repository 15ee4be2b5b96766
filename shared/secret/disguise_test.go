package secret_test

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/render"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const key = "sk_live_Q9X7Z5K3"

var disguises = []string{
	`sk\_live\_Q9X7Z5K3`, "sk&#95;live&#x5f;Q9X7Z5K3", "sk&lowbar;live&UnderBar;&#81;9X7Z5K3", "sk_live_**Q9X7**Z5K3",
	"sk_live_`Q9X7`Z5K3", "sk_live_~~Q9~~X7Z5K3", "sk_li\u200bve_Q9X7\u2060Z5K3",
}

func TestAKeyIsMaskedHoweverMarkdownSpellsIt(t *testing.T) {
	redactor := secret.NewRedactor(secret.New(key))
	for _, disguise := range disguises {
		text := "é use **" + disguise + "** & " + disguise + "."
		if got, want := redactor.Redact(text), "é use **"+secret.Mask+"** & "+secret.Mask+"."; got != want {
			t.Errorf("Redact(%q) = %q, want %q", text, got, want)
		}
		for n := range len(text) + 1 {
			if shown := redactor.RedactPartial(text[:n]); strings.ContainsAny(shown, "klivQ9X7Z5K3") {
				t.Errorf("%q shows as %q", text[:n], shown)
			}
		}
	}
}

func FuzzOnlyAKeyIsMasked(f *testing.F) {
	for _, seed := range append([]string{`a\_b &amp; *c* sk_live_Q9X7Z5K`, "\xff&#0;&;"}, disguises...) {
		f.Add(seed)
	}
	redactor := secret.NewRedactor(secret.New(key))
	f.Fuzz(func(t *testing.T, text string) {
		masked := redactor.Redact(text)
		if masked != text && !strings.Contains(masked, secret.Mask) || redactor.Settled(text) > len(text) {
			t.Errorf("Redact(%q) = %q", text, masked)
		}
		if shown := render.Parse(masked).Text; strings.Contains(shown, key) {
			t.Errorf("%q shows as %q", text, shown)
		}
	})
}
