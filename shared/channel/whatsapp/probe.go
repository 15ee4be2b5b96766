package whatsapp

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/spiny-gateway/spiny/shared/channel"
)

// Probe implements [channel.Prober].
func (n *Number) Probe(ctx context.Context, webhookURL string) channel.Health {
	var number struct {
		Display  string `json:"display_phone_number"`
		Name     string `json:"verified_name"`
		Webhooks struct {
			Number   string `json:"phone_number"`
			Business string `json:"whatsapp_business_account"`
			App      string `json:"application"`
		} `json:"webhook_configuration"`
	}
	query := n.settings.PhoneNumberID + "?fields=display_phone_number,verified_name,webhook_configuration"
	if err := n.api.call(ctx, http.MethodGet, query, nil, &number); err != nil {
		return channel.Health{Problems: []string{err.Error()}}
	}
	health := channel.Health{Identity: join(" ", number.Name, string(userID(number.Display, "")))}
	var problem string
	switch target := cmp.Or(number.Webhooks.Number, number.Webhooks.Business, number.Webhooks.App); {
	case target == "":
		problem = "Meta has no webhook for this number, so no message arrives; set webhookUrl or deploy a stack, then run `spiny channels register`"
	case webhookURL == "" || n.receivesAt(target, webhookURL):
	case number.Webhooks.Number != "":
		problem = fmt.Sprintf("the number has a webhook override of its own, to %s, not %s; remove it at Meta", target, webhookURL)
	default:
		problem = fmt.Sprintf("the webhook points at %s, not %s; run `spiny channels register`", target, webhookURL)
	}
	if problem != "" {
		health.Problems = []string{n.api.safe(problem)}
	}
	return health
}

// receivesAt reports whether target is the number's own URL, or that of one that shares its webhook.
func (n *Number) receivesAt(target, own string) bool {
	base, standard := strings.CutSuffix(own, "/"+string(n.account))
	for _, sibling := range n.app {
		if standard && target == base+"/"+string(sibling.account) || own == n.settings.WebhookURL && target == sibling.settings.WebhookURL {
			return true
		}
	}
	return target == own
}

// Ping implements [channel.Pinger].
func (n *Number) Ping(ctx context.Context) error {
	var number struct {
		Display string `json:"display_phone_number"`
	}
	if err := n.api.call(ctx, http.MethodGet, n.settings.PhoneNumberID+"?fields=display_phone_number", nil, &number); err != nil || number.Display != "" {
		return err
	}
	return &channel.SendError{Failure: channel.Temporary, Foreign: true, Reason: "WhatsApp: the answer names no number"}
}
