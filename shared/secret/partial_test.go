package secret_test

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestNoPartOfAnArrivingSecretShows(t *testing.T) {
	// One secret starts with another, and one ends as it begins.
	secrets := []string{"XY123456", "XY123456789", "ZQ98765ZQ"}
	redactor := secret.NewRedactor(secret.New(secrets[0]), secret.New(secrets[1]), secret.New(secrets[2]))
	text := "use " + strings.Join(secrets, " or ") + " now"
	for n := range len(text) + 1 {
		if shown := redactor.RedactPartial(text[:n]); strings.ContainsAny(shown, "XYZQ123456789") {
			t.Errorf("%q shows as %q", text[:n], shown)
		}
	}
	if got, want := redactor.RedactPartial(text), redactor.Redact(text); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
