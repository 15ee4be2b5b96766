package accounts

import (
	"net/http"

	"github.com/spiny-gateway/spiny/shared/channel/whatsapp"
	"github.com/spiny-gateway/spiny/shared/config"
)

func openWhatsApp(account config.Account, client *http.Client) Login {
	hook := Hook{URL: account.WhatsApp.WebhookURL, Path: account.WhatsApp.WebhookPath}
	return Login{Config: account, Adapter: whatsapp.New(account, client), Hook: hook}
}

// shareWhatsAppWebhooks makes a request to any number's path reach the numbers that it names.
func shareWhatsAppWebhooks(logins []Login) {
	var numbers []*whatsapp.Number
	for _, login := range logins {
		if number, ok := login.Adapter.(*whatsapp.Number); ok {
			numbers = append(numbers, number)
		}
	}
	whatsapp.ShareWebhooks(numbers)
}
