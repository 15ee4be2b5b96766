package whatsappkind_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/ids"
)

const metaApp = `accessToken: "token-of-the-app", appSecret: "secret-of-the-app", verifyToken: "verify-the-app"`

func TestWhatsAppNumbersHoweverTyped(t *testing.T) {
	for _, typed := range []string{
		`"+1 (555) 123-0001"`, `"15551230001"`, `"0015551230001"`, `"WhatsApp:+15551230001"`, `15551230001`,
		`"15551230001@s.whatsapp.net"`, `"15551230001:7@s.whatsapp.net"`, `"\u202a+1\u00a0555\u2011123.0001\u202c"`,
	} {
		cfg, _ := configtest.NewHome(t).Load(fmt.Sprintf(`{
			channels: {whatsapp: {%s, phoneNumberId: 1, allowFrom: [%[2]s]}}, session: {identityLinks: {owner: [%[2]s]}},
			bindings: [{agentId: "main", match: {channel: "whatsapp", peer: {kind: "direct", id: %[2]s}}}]}`, metaApp, typed))
		configtest.Equal(t, []string{"+15551230001"}, cfg.Channels[ids.WhatsApp].Accounts[0].Access.AllowFrom)
		configtest.Equal(t, "+15551230001", cfg.Bindings[0].Peer.ID)
		if peers := cfg.Session.IdentityLinks[0].Peers; !slices.Contains(peers, "whatsapp:+15551230001") {
			t.Errorf("%s links %q", typed, peers)
		}
	}
	cfg, warnings := configtest.NewHome(t).Load(`{channels: {whatsapp: {allowFrom: ["020 7946 0000", "-1001234567", "us.13aB", "+44 (0)20 7946 0000"]}}}`)
	configtest.Equal(t, []string{"US.13aB", "+442079460000"}, cfg.Channels[ids.WhatsApp].Accounts[0].Access.AllowFrom)
	configtest.WantFinding(t, warnings, "channels.whatsapp.allowFrom[0]", "country code")
}

func TestWhatsAppAccounts(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{channels: {whatsapp: {` + metaApp + `, accounts: {
		a: {phoneNumberId: "1"}, b: {phoneNumberId: "2"}, c: {phoneNumberId: "1"}, d: {phoneNumberId: "+1 555"}, e: {authDir: "~/linked"}, f: {}}}}}`)
	var enabled []bool
	for _, account := range cfg.Channels[ids.WhatsApp].Accounts {
		enabled = append(enabled, account.Enabled)
	}
	configtest.Equal(t, []bool{true, true, false, false, false, false}, enabled)
	configtest.WantFinding(t, warnings, "channels.whatsapp.accounts.c", "same phoneNumberId")
	configtest.WantFinding(t, warnings, "channels.whatsapp.accounts.d.phoneNumberId", "not a phone number")
	configtest.WantFinding(t, warnings, "channels.whatsapp.accounts.e", "QR code is not supported yet")
	configtest.WantFinding(t, warnings, "channels.whatsapp.accounts.f", "no phoneNumberId")

	_, warnings = configtest.NewHome(t).Load(`{channels: {whatsapp: {allowFrom: ["+15551230001"]}}}`)
	configtest.WantFinding(t, warnings, "channels.whatsapp", "set accessToken, phoneNumberId, appSecret and verifyToken")
}
