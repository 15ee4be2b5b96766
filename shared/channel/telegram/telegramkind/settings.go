package telegramkind

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	tokenVariable      = "TELEGRAM_BOT_TOKEN"
	apiRoot            = "https://api.telegram.org"
	defaultWebhookHost = "127.0.0.1"
	defaultWebhookPort = 8787
	defaultWebhookPath = "/telegram-webhook"
)

var (
	// A token becomes part of a URL's path.
	botTokenSyntax      = regexp.MustCompile(`^[\w:-]+$`)
	webhookSecretSyntax = regexp.MustCompile(`^[\w-]+$`)
)

// Settings is one bot.
type Settings struct {
	BotToken secret.Value
	// WebhookURL is the public address; without one the local gateway polls.
	WebhookURL    string
	WebhookSecret secret.Value
	WebhookHost   string
	WebhookPort   int
	WebhookPath   string
	// ReplyToMode says when a reply quotes the message that it answers.
	ReplyToMode chat.ReplyToMode
}

// Inlet implements [chat.Settings].
func (s *Settings) Inlet() chat.Inlet {
	if s.WebhookURL == "" {
		return chat.Inlet{Connection: chat.Locally}
	}
	return chat.Inlet{Webhook: chat.Webhook{URL: s.WebhookURL, Path: s.WebhookPath, Listen: net.JoinHostPort(s.WebhookHost, strconv.Itoa(s.WebhookPort))}}
}

// IsWebhookSecret reports whether Telegram takes the value as a webhook's secret.
func IsWebhookSecret(v secret.Value) bool {
	return len(v.Reveal()) <= 256 && webhookSecretSyntax.MatchString(v.Reveal())
}

func hasToken(c setting.Cursor) bool { return c.Key("botToken").Or(c.Key("tokenFile")).Present() }

func decode(e chat.Entry) chat.Account {
	bot := &Settings{ReplyToMode: e.ReplyToMode()}
	root, noRoot := e.Key("apiRoot").Address(apiRoot)
	noToken, noWebhook := bot.decodeToken(e), bot.decodeWebhook(e.Cursor)
	account := e.Account(bot)
	account.APIRoot, account.Streaming, account.Access = root, e.Streaming(), e.Access(readSender)
	account.Access.Groups = decodeGroups(e.Key("groups"))
	if e.SwitchOn(&account, noToken, noRoot, noWebhook) {
		bot.claim(e, &account)
	}
	if e.Wanted() && bot.WebhookSecret.IsZero() {
		// A config that was written for polling needs one on a stack.
		bot.WebhookSecret = e.DerivedSecret(string(ids.Telegram) + "/" + string(e.ID))
	}
	return account
}

// decodeToken lends the channel's token and the environment's only to an account that stands for
// the channel as a whole, since a token is one bot.
func (s *Settings) decodeToken(e chat.Entry) (why *setting.Lack) {
	source, variable, advice := e.Own, "", "add botToken or tokenFile"
	if !hasToken(e.Own) && e.StandsForChannel() {
		source = e.Channel
	}
	if e.IsDefault {
		variable, advice = tokenVariable, "add botToken or set "+tokenVariable
	}
	token := source.Key("botToken")
	s.BotToken, why = token.Credential(setting.Fallback{File: source.Key("tokenFile"), Variable: variable})
	switch {
	case why != nil:
		return why
	case s.BotToken.IsZero():
		return e.Own.Lacks("it has no token; %s", advice)
	case !botTokenSyntax.MatchString(s.BotToken.Reveal()):
		return token.Lacks("its token has characters that no bot token has; copy it again from @BotFather")
	}
	return nil
}

func (s *Settings) decodeWebhook(c setting.Cursor) *setting.Lack {
	address, secretKey, path := c.Key("webhookUrl"), c.Key("webhookSecret"), c.Key("webhookPath")
	s.WebhookHost = c.Key("webhookHost").TextOr(defaultWebhookHost)
	s.WebhookPort = c.Key("webhookPort").Port(defaultWebhookPort)
	webhookSecret, noSecret := secretKey.Credential(setting.Fallback{})
	if _, why := address.Address(""); why != nil {
		return why
	}
	s.WebhookURL, s.WebhookSecret = address.TextOr(""), webhookSecret

	s.WebhookPath = defaultWebhookPath
	if public, err := url.Parse(s.WebhookURL); err == nil && strings.Trim(public.Path, "/") != "" {
		s.WebhookPath = public.Path
	}
	s.WebhookPath = "/" + strings.TrimPrefix(path.TextOr(s.WebhookPath), "/")

	switch {
	case s.WebhookURL == "":
		return nil
	case webhookSecret.IsZero():
		return cmp.Or(noSecret, address.Broken("webhookUrl needs a webhookSecret, or anyone could post messages; make one with `openssl rand -hex 32`"))
	case !IsWebhookSecret(webhookSecret):
		return secretKey.Broken("Telegram takes only a webhookSecret of 1 to 256 letters, digits, _ and -")
	}
	return chat.CheckWebhookPath(path.Or(address), s.WebhookPath)
}

// claim keeps the bot's token and webhook from the other accounts.
func (s *Settings) claim(e chat.Entry, account *chat.Account) {
	if owner, taken := e.Owner(s.BotToken.Reveal()); taken {
		e.SwitchOff(account, setting.KindDisabled, "account %q has the same token, and a bot can serve only one", owner)
		return
	}
	e.Claim(s.BotToken.Reveal())
	if s.WebhookURL == "" {
		return
	}
	// These three are all that tells apart the updates of two bots.
	webhook := fmt.Sprintln(s.WebhookPort, s.WebhookPath, s.WebhookSecret.Reveal())
	if owner, taken := e.Owner(webhook); taken {
		e.Own.Fail("accounts %q and %q have the same webhook port, path and secret, so their messages cannot be told apart; "+
			"give each its own webhookSecret", owner, e.ID)
	}
	e.Claim(webhook)
}
