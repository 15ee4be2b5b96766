package irc

import (
	"slices"
	"strings"

	"github.com/ergochat/irc-go/ircfmt"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// redact makes what a server said fit for a log. Services repeat passwords, and those on IRC are
// often too short for a [secret.Redactor].
func (a *account) redact(text string) string {
	credentials := []string{a.Password.Reveal(), a.NickServ.Password.Reveal()}
	if !a.NickServ.Password.IsZero() {
		credentials = append(credentials, a.saslResponse()...)
	}
	for _, room := range a.Rooms {
		credentials = append(credentials, room.Key.Reveal())
	}
	// Longest first, so that a credential that starts with another is masked whole.
	slices.SortFunc(credentials, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, credential := range credentials {
		if credential != "" {
			pairs = append(pairs, credential, secret.Mask)
		}
	}
	return strings.NewReplacer(pairs...).Replace(irckind.OneLine(ircfmt.Strip(text)))
}
