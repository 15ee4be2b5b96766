//go:build emulator

package localstack

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappmock"
)

// The numbers leave the config with their mock, so this test runs by itself.
func TestWhatsAppVerificationAndBatchPassThroughTheStack(t *testing.T) {
	const customer = "+15551230001"
	s, meta := use(t, agent{id: "main"}), whatsappmock.New(t)
	shop, desk := meta.AddNumber("shop"), meta.AddNumber("desk")
	s.Configure(fmt.Sprintf(`{channels: {whatsapp: {apiRoot: %q, appSecret: %q, verifyToken: %q, allowFrom: [%q], accounts: {
		shop: {phoneNumberId: %q, accessToken: %q}, desk: {phoneNumberId: %q, accessToken: %q}}}}}`,
		forFunctions(meta.URL()), whatsappmock.AppSecret, whatsappmock.VerifyToken, customer, shop.ID, shop.Token, desk.ID, desk.Token))
	defer func() {
		s.Configure(`{channels: {whatsapp: null}}`)
		s.Run(onStack("push")...)
	}()
	s.Run(onStack("push")...)
	shared.restartFunctions(t) // No stage then holds the config from before the push.

	webhook := s.URL + "/channels/whatsapp/shop"
	harness.Equal(t, "verified", meta.Verify(webhook, whatsappmock.VerifyToken), true)
	harness.Equal(t, "verified with a wrong token", meta.Verify(webhook, "wrong"), false)
	harness.Equal(t, "status", meta.Post(webhook, "wrong", desk.Text(customer, "unsigned")), http.StatusUnauthorized)

	first, second := desk.Text(customer, "first order"), desk.Text(customer, "second order")
	harness.Equal(t, "status", meta.Post(webhook, whatsappmock.AppSecret, second, shop.Text(customer, "opening hours"), first), http.StatusOK)
	s.Wait("the replies", func() bool { return len(desk.Sent()) >= 2 && len(shop.Sent()) >= 1 })
	harness.Are(t, "desk's replies", desk.Texts(customer), "re: first order", "re: second order")
	harness.Are(t, "shop's replies", shop.Texts(customer), "re: opening hours")
	harness.Lacks(t, "the stores and logs", fmt.Sprint(shared.objects(t, ""), shared.items(t), shared.logs(t, shared.started)),
		shop.Token, desk.Token, whatsappmock.AppSecret, whatsappmock.VerifyToken)
}
