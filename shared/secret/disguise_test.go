package secret_test

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/secret"
)

const key = "sk_live_Q9X7Z5K3"

var disguises = []string{
	`sk\_live\_Q9X7Z5K3`, "sk&#95;live&#x5f;Q9X7Z5K3", "sk&lowbar;live&UnderBar;&#81;9X7Z5K3", "sk_live_**Q9X7**Z5K3",
	"sk_live_`Q9X7`Z5K3", "sk_live_~~Q9~~X7Z5K3", "sk_li\u200bve_Q9X7\u2060Z5K3", "sk_li\u034fve_Q9X7\x01Z5K3",
}

func TestAKeyIsMaskedHoweverMarkdownSpellsIt(t *testing.T) {
	// The second secret begins as the key ends.
	redactor := secret.NewRedactor(secret.New(key), secret.New("3:other-token"))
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

func TestAShortSecretIsMaskedWhenEscapedButMasksNoWord(t *testing.T) {
	got := secret.NewRedactor(secret.New("lm_studio")).Redact(`lmstudio/qwen takes lm\_studio`)
	if want := "lmstudio/qwen takes " + secret.Mask; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzNoDraftShowsWhatTheWholeMasks(f *testing.F) {
	for _, seed := range append([]string{`a\_b &amp; *c* sk_live_Q9X7Z5K`, "\xff&#0;&;"}, disguises...) {
		f.Add(seed, uint8(20))
	}
	redactor := secret.NewRedactor(secret.New(key))
	f.Fuzz(func(t *testing.T, text string, arrived uint8) {
		whole, draft := redactor.Redact(text), redactor.RedactPartial(text[:min(len(text), int(arrived))])
		if strings.Contains(whole, key) || whole != text && !strings.Contains(whole, secret.Mask) || !strings.HasPrefix(whole, draft) {
			t.Errorf("%q is masked as %q, and its draft as %q", text, whole, draft)
		}
	})
}
