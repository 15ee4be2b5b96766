package harness

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// Bot is a Telegram account, seen from Telegram's side.
type Bot struct {
	*telegrammock.Bot
	Account, Secret string

	s *Spiny
}

// AddBot adds a bot to Telegram and an account for it to the config.
func (s *Spiny) AddBot(account string) *Bot {
	s.t.Helper()
	b := &Bot{Bot: s.Telegram.AddBot(account + "_bot"), Account: account, Secret: "webhook-secret-of-" + account, s: s}
	name := strings.ToUpper(account)
	s.Env[name+"_TOKEN"], s.Env[name+"_SECRET"] = b.Token, b.Secret
	s.Configure(fmt.Sprintf(`{channels: {telegram: {accounts: {
		%q: {botToken: "${%s_TOKEN}", webhookSecret: "${%[2]s_SECRET}"}}}}}`, account, name))
	return b
}

// Path is the account's webhook on every gateway.
func (b *Bot) Path() string { return "/channels/telegram/" + b.Account }

// Key returns the key under which an update is traced.
func (b *Bot) Key(u telegrammock.Update) message.Key {
	return message.Key(fmt.Sprintf("telegram/%s/%d:%d:%d:%d", b.Account, b.ID, u.ID, u.Message.Chat.ID, u.Message.ID))
}

// Send posts an update to the webhook, which must acknowledge it.
func (b *Bot) Send(u telegrammock.Update) message.Key {
	b.s.t.Helper()
	status, err := b.Post(b.s.URL+b.Path(), b.Secret, u)
	if status != http.StatusOK {
		b.s.t.Fatalf("the webhook answered %d (%v), want 200", status, err)
	}
	return b.Key(u)
}

// Say sends a direct message.
func (b *Bot) Say(user int64, text string) message.Key {
	b.s.t.Helper()
	return b.Send(b.DM(user, text))
}

// Exchange sends an update, waits until its reply is recorded as delivered, and returns all that
// the bot posted meanwhile.
func (b *Bot) Exchange(u telegrammock.Update) []telegrammock.Message {
	b.s.t.Helper()
	before := len(b.Messages())
	b.s.Await(b.Send(u), trace.Delivered)
	return b.Messages()[before:]
}

// Ask sends a direct message and returns the last message of its reply. As a chat keeps its
// order, all that the user sent earlier has then been dealt with too.
func (b *Bot) Ask(user int64, text string) string {
	b.s.t.Helper()
	b.Exchange(b.DM(user, text))
	texts := b.Texts(user)
	if len(texts) == 0 {
		b.s.t.Fatalf("the reply to %q went to another chat: %+v", text, b.Messages())
	}
	return texts[len(texts)-1]
}

// Texts returns what the bot has posted to a chat, oldest first.
func (b *Bot) Texts(chat int64) []string {
	var texts []string
	for _, m := range b.Messages() {
		if m.Chat == chat {
			texts = append(texts, m.Text)
		}
	}
	return texts
}
