package slackkind

import (
	"cmp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	botTokenVariable   = "SLACK_BOT_TOKEN"
	appTokenVariable   = "SLACK_APP_TOKEN"
	apiRoot            = "https://slack.com/api"
	defaultWebhookPath = "/slack/events"
)

// Settings is one app, installed in one workspace.
type Settings struct {
	BotToken secret.Value
	// HTTP chooses the Events API, which needs SigningSecret, over Socket Mode, which needs AppToken.
	HTTP          bool
	AppToken      secret.Value
	SigningSecret secret.Value
	WebhookPath   string
	// ThreadInChannels and ThreadInDMs make the reply to a post outside any thread start one.
	ThreadInChannels, ThreadInDMs bool
}

// Inlet implements [chat.Settings].
func (s *Settings) Inlet() chat.Inlet {
	if s.HTTP {
		return chat.Inlet{Webhook: chat.Webhook{Path: s.WebhookPath}}
	}
	return chat.Inlet{Connection: chat.Always}
}

func hasToken(c setting.Cursor) bool { return c.Key("botToken").Present() }

func decode(e chat.Entry) chat.Account {
	threads := map[string]bool{"off": false, "first": true, "all": true}
	app := &Settings{
		HTTP:             setting.Translate(e.Key("mode"), false, false, map[string]bool{"socket": false, "http": true}),
		WebhookPath:      "/" + strings.TrimPrefix(e.Key("webhookPath").TextOr(defaultWebhookPath), "/"),
		ThreadInChannels: setting.Translate(e.Key("replyToMode"), false, false, threads),
		ThreadInDMs:      setting.Translate(e.DM("replyToMode").Or(e.Key("replyToMode")), false, false, threads),
	}
	root, noRoot := e.Key("apiRoot").Address(apiRoot)
	noCredential := app.decodeCredentials(e)
	var noPath *setting.Lack
	if app.HTTP {
		noPath = chat.CheckWebhookPath(e.Key("webhookPath"), app.WebhookPath)
	}
	account := e.Account(app)
	account.APIRoot, account.Streaming, account.Access = root, e.Streaming(), decodeAccess(e)
	if e.SwitchOn(&account, cmp.Or(noCredential, noRoot, noPath)) {
		app.claim(e, &account)
	}
	return account
}

// decodeCredentials lends the channel's tokens and the environment's only to an account that stands
// for the channel as a whole. It keeps only what the mode uses.
func (s *Settings) decodeCredentials(e chat.Entry) *setting.Lack {
	read := func(name, variable string, inherited bool) (secret.Value, *setting.Lack) {
		key, advice := e.Own.Key(name), "add it"
		if inherited {
			key = key.Or(e.Channel.Key(name))
		}
		if e.IsDefault {
			advice += " or set " + variable
		} else {
			variable = ""
		}
		value, why := key.Credential(setting.Fallback{Variable: variable})
		switch {
		case why != nil:
		case value.IsZero():
			why = e.Own.Lacks("it has no %s; %s", name, advice)
		case strings.ContainsFunc(value.Reveal(), func(r rune) bool { return r <= ' ' || r > '~' }):
			why = key.Lacks("its %s has characters that Slack never uses; copy it again from the app's settings", name)
		}
		return value, why
	}
	botToken, noBot := read("botToken", botTokenVariable, e.StandsForChannel())
	appToken, noApp := read("appToken", appTokenVariable, e.StandsForChannel())
	signingSecret, noSecret := read("signingSecret", "SLACK_SIGNING_SECRET", true)
	s.BotToken = botToken
	if s.HTTP {
		s.SigningSecret = signingSecret
		return cmp.Or(noBot, noSecret)
	}
	s.AppToken = appToken
	return cmp.Or(noBot, noApp)
}

// claim keeps the other accounts from taking the app's events.
func (s *Settings) claim(e chat.Entry, account *chat.Account) {
	what, inlet := "appToken", s.AppToken.Reveal()
	if s.HTTP {
		what, inlet = "webhookPath and signingSecret", s.WebhookPath+" "+s.SigningSecret.Reveal()
	}
	owner, taken := e.Owner(inlet)
	if !taken {
		what = "botToken"
		owner, taken = e.Owner(s.BotToken.Reveal())
	}
	if taken {
		e.SwitchOff(account, setting.KindDisabled, "account %q has the same %s; give each its own", owner, what)
		return
	}
	e.Claim(inlet, s.BotToken.Reveal())
}
