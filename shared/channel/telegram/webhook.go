package telegram

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"regexp"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/message"
)

const secretHeader = "X-Telegram-Bot-Api-Secret-Token" //nolint:gosec // The header's name.

var (
	allowedUpdates = []string{"message"}
	validSecret    = regexp.MustCompile(`^[A-Za-z0-9_-]{1,256}$`)
)

// Receive implements [channel.Webhook]. An account without a secret refuses every request.
func (b *Bot) Receive(r *http.Request, body []byte) (channel.Received, error) {
	// Digests, so that the time taken does not tell the secret's length either.
	got := sha256.Sum256([]byte(r.Header.Get(secretHeader)))
	want := sha256.Sum256([]byte(b.settings.WebhookSecret.Reveal()))
	if subtle.ConstantTimeCompare(got[:], want[:]) != 1 || b.settings.WebhookSecret.IsZero() {
		return channel.Received{}, channel.ErrUnauthorized
	}
	u, err := decodeUpdate(body)
	if err != nil {
		return channel.Received{}, err
	}
	if m, ok := b.inbound(u); ok {
		return channel.Received{Messages: []message.Inbound{m}}, nil
	}
	return channel.Received{}, nil
}

// Register implements [channel.Webhook]. Updates that wait at Telegram are kept.
func (b *Bot) Register(ctx context.Context, url string) error {
	if !validSecret.MatchString(b.settings.WebhookSecret.Reveal()) {
		return fmt.Errorf("account %s: a Telegram webhook needs a webhookSecret of 1 to 256 letters, digits, _ or -", b.account)
	}
	params := struct {
		URL            string   `json:"url"`
		Secret         string   `json:"secret_token"`
		AllowedUpdates []string `json:"allowed_updates"`
		// With several connections, a message can overtake the one before it. One is enough,
		// because a request is answered as soon as it is stored.
		MaxConnections int `json:"max_connections"`
	}{url, b.settings.WebhookSecret.Reveal(), allowedUpdates, 1}
	if failed := b.api.call(ctx, "setWebhook", params, nil); failed != nil {
		return b.explain(failed)
	}
	return nil
}
