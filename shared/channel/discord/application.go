package discord

import (
	"context"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/spiny-gateway/spiny/shared/channel"
)

const (
	applicationPath = "/applications/@me"
	// contentFlags are the Message Content intent of a verified and of an unverified application.
	contentFlags = 1<<18 | 1<<19
	keyAdvice    = "copy publicKey from the Developer Portal's General Information page"
)

type application struct {
	ID       string `json:"id"`
	Flags    int64  `json:"flags"`
	Key      string `json:"verify_key"`
	Endpoint string `json:"interactions_endpoint_url"`
}

func (b *Bot) application(ctx context.Context) (app application, err error) {
	if failed := b.call(ctx, request{method: http.MethodGet, path: applicationPath}, &app); failed != nil {
		return app, b.explain(failed)
	}
	return app, nil
}

func (b *Bot) hasKeyOf(app application) bool {
	return strings.EqualFold(hex.EncodeToString(b.settings.PublicKey), app.Key)
}

// Register implements [channel.Webhook]. It adds or updates /ask, and leaves other commands alone.
// Without an address or a public key it sets no endpoint, so that commands come over the socket.
func (b *Bot) Register(ctx context.Context, address string) error {
	app, err := b.application(ctx)
	if err != nil {
		return err
	}
	ask := discordgo.ApplicationCommand{
		Type: discordgo.ChatApplicationCommand, Name: askCommand, Description: "Ask the agent",
		Options: []*discordgo.ApplicationCommandOption{
			{Type: discordgo.ApplicationCommandOptionString, Name: "message", Description: "What to say", Required: true},
		},
	}
	if failed := b.call(ctx, request{path: "/applications/" + app.ID + "/commands", body: ask}, nil); failed != nil {
		return b.explain(failed)
	}
	switch {
	case address == "":
		return nil
	case b.settings.PublicKey == nil:
		return &channel.ManualError{Steps: "/ask is added, and comes over the socket. To take it by webhook, " + keyAdvice + " and register again."}
	case !b.hasKeyOf(app):
		return fmt.Errorf("account %s: publicKey is another application's; %s", b.account, keyAdvice)
	}
	endpoint := map[string]string{"interactions_endpoint_url": address}
	if failed := b.call(ctx, request{method: http.MethodPatch, path: applicationPath, body: endpoint}, nil); failed != nil {
		return fmt.Errorf("%w; Discord tests the address, so the gateway must be running there with this publicKey", b.explain(failed))
	}
	return nil
}

// Probe implements [channel.Prober].
func (b *Bot) Probe(ctx context.Context, webhookURL string) channel.Health {
	app, err := b.application(ctx)
	if err != nil {
		return channel.Health{Problems: []string{err.Error()}}
	}
	self, err := b.Self(ctx)
	health := channel.Health{Identity: self.Username}
	problem := func(text string) { health.Problems = append(health.Problems, text) }
	if err != nil {
		problem(err.Error())
	}
	if app.Flags&contentFlags == 0 && !b.settings.SlashCommandsOnly {
		problem("the bot may not read messages; " + intentAdvice)
	}
	if b.settings.PublicKey != nil && !b.hasKeyOf(app) {
		problem("publicKey is another application's; " + keyAdvice)
	}
	switch {
	case app.Endpoint == "" && b.settings.SlashCommandsOnly:
		problem("no interactions endpoint is set, so slash commands cannot arrive; run spiny channels register")
	case app.Endpoint != "" && b.settings.PublicKey == nil:
		problem("slash commands go to " + hostOf(app.Endpoint) + ", and this account has no publicKey; add it and run spiny channels register, " +
			"or clear Interactions Endpoint URL in the Developer Portal")
	case app.Endpoint != "" && webhookURL != "" && app.Endpoint != webhookURL:
		problem("the interactions endpoint points elsewhere, to " + hostOf(app.Endpoint) + "; run spiny channels register")
	}
	return health
}

// hostOf leaves out the path and query, where another program may keep a secret.
func hostOf(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return "an unreadable address"
	}
	return "an address on " + parsed.Host
}
