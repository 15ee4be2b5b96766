package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappmock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestWhatsAppNumbersShareOneWebhook(t *testing.T) {
	t.Parallel()
	const customer, newcomer = "+15551230001", "+15551230002"
	meta := whatsappmock.New(t)
	shop, desk := meta.AddNumber("shop"), meta.AddNumber("desk")
	s := harness.Start(t, fmt.Sprintf(`{
		agents: {entries: {main: {default: true}, sales: {}}},
		bindings: [{agentId: "sales", match: {channel: "whatsapp", accountId: "desk", peer: {kind: "direct", id: 15551230001}}}],
		channels: {whatsapp: {apiRoot: %q, appSecret: %q, verifyToken: %q, allowFrom: ["+1 (555) 123-0001"], accounts: {
			shop: {phoneNumberId: %q, accessToken: %q}, desk: {phoneNumberId: %q, accessToken: %q}}}}}`,
		meta.URL(), whatsappmock.AppSecret, whatsappmock.VerifyToken, shop.ID, shop.Token, desk.ID, desk.Token))
	webhook := s.URL + "/channels/whatsapp/shop"
	post := func(events ...whatsappmock.Event) {
		harness.Equal(t, "status", meta.Post(webhook, whatsappmock.AppSecret, events...), http.StatusOK)
	}
	harness.Equal(t, "verified", meta.Verify(webhook, whatsappmock.VerifyToken), true)
	harness.Equal(t, "verified with a wrong token", meta.Verify(webhook, "wrong"), false)
	harness.Equal(t, "status", meta.Post(webhook, "wrong", desk.Text(customer, "unsigned")), http.StatusUnauthorized)

	one, two := desk.Text(customer, "one"), desk.Text(customer, "two")
	post(two, shop.Text(customer, "hello"), one)
	s.Wait("the replies", func() bool { return len(desk.Sent()) == 2 && len(shop.Sent()) == 1 })
	post(one, desk.Status(desk.Sent()[0], "failed", whatsappmock.WindowClosed), desk.Text(customer, "three"))
	s.Wait("the last reply", func() bool { return len(desk.Sent()) >= 3 })
	harness.Are(t, "desk's replies", desk.Texts(customer), "re: one", "re: two", "re: three")
	harness.Are(t, "shop's replies", shop.Texts(customer), "re: hello")
	harness.Contains(t, "sales' session", fmt.Sprint(s.Dialogue("agent:sales:whatsapp:direct:"+customer)), "re: two")
	s.Wait("the bounce in the trace", func() bool {
		return strings.Contains(fmt.Sprint(s.Trace(message.Key("whatsapp/desk/"+one.ID))), "24-hour window")
	})
	harness.Contains(t, "route", s.Run("route", "explain", "--channel", "whatsapp", "--account", "desk", "--peer", "direct:001 555 123 0001"),
		"agent:sales:whatsapp:direct:"+customer)

	post(shop.Text(newcomer, "let me in"))
	s.Wait("a pairing code", func() bool { return len(shop.Texts(newcomer)) > 0 })
	code := harness.JSON[struct{ Pending []struct{ Code string } }](s, "pairing", "list").Pending[0].Code
	harness.Contains(t, "the newcomer's reply", shop.Texts(newcomer)[0], code)
	s.Run("pairing", "approve", "whatsapp", code)
	harness.Contains(t, "revoke", s.Run("pairing", "revoke", "15551230002@s.whatsapp.net"), "Revoked "+newcomer)
}

func TestWhatsAppCommandMayNameTheBotByItsNumber(t *testing.T) {
	t.Parallel()
	meta := whatsappmock.New(t)
	shop := meta.AddNumber("shop")
	s := harness.Start(t, fmt.Sprintf(`{channels: {whatsapp: {apiRoot: %q, appSecret: %q, verifyToken: %q,
		phoneNumberId: %q, accessToken: %q, groupPolicy: "open"}}}`, meta.URL(), whatsappmock.AppSecret, whatsappmock.VerifyToken, shop.ID, shop.Token))
	for number, want := range map[string]trace.Step{shop.Phone: trace.Command, "+" + shop.Phone: trace.Command, "15551230002": trace.NotMentioned} {
		e := shop.Message("+15551230001", `{"type":"text","group_id":"g","text":{"body":"@`+number+` /whoami"}}`)
		harness.Equal(t, "status", meta.Post(s.URL+"/channels/whatsapp/default", whatsappmock.AppSecret, e), http.StatusOK)
		key := message.Key("whatsapp/default/" + e.ID)
		s.Wait("a decision", func() bool { return len(s.Steps(key)) > 0 })
		harness.Equal(t, "decision", s.Steps(key)[0], want)
	}
}

func TestWhatsAppLoginSaysWhatToSetInstead(t *testing.T) {
	t.Parallel()
	login := harness.New(t).Spawn("channels", "login", "--channel", "whatsapp", "--account", "personal")
	harness.Equal(t, "exit status", login.Wait(), 1)
	harness.Contains(t, "error", login.Stderr(), "QR code is not supported yet", "phoneNumberId")
}
