package telegram

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-telegram/bot/models"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// inbound turns an update into a message. Edits, service messages, channels and the bot's own
// posts give none.
func (b *Bot) inbound(u update) (message.Inbound, bool) {
	p := u.Message
	if p == nil || p.sender().ID == "" || p.Chat.Type == models.ChatTypeChannel || p.Chat.IsDirectMessages {
		return message.Inbound{}, false
	}
	if p.SenderChat == nil && p.From.ID == b.id {
		return message.Inbound{}, false
	}
	m := message.Inbound{
		// No part is enough alone: update ids start afresh after an idle week, message ids count
		// per chat and may be zero, and both overlap when the account is given another bot.
		EventID:     fmt.Sprintf("%d:%d:%d:%d", b.id, *u.ID, p.Chat.ID, p.ID),
		Sender:      p.sender(),
		ChatTitle:   p.Chat.Title,
		Attachments: p.attachments(),
		Quoted:      p.quoted(),
	}
	m.Origin, m.ReplyTo = b.locate(p)
	m.Text, m.Mentions = p.content()
	if m.Text == "" && len(m.Attachments) == 0 {
		return message.Inbound{}, false
	}
	if p.Forwarded != nil {
		// These are another's words, so they neither address the bot nor start with a command.
		m.Text = strings.TrimSpace("[Forwarded from " + p.Forwarded.sender().Name + "]\n" + m.Text)
		m.Mentions, m.Forwarded = nil, true
	}
	return m, true
}

func (b *Bot) locate(p *post) (message.Origin, message.Address) {
	chat := ids.Chat(strconv.FormatInt(p.Chat.ID, 10))
	origin := message.Origin{Channel: ids.Telegram, Account: b.account, Peer: message.Peer{Kind: message.Group, ID: chat}}
	to := message.Address{Channel: ids.Telegram, Account: b.account, Chat: chat}
	// Without is_topic_message, a thread id only marks a chain of replies.
	if p.InTopic && p.Thread > 0 {
		to.Thread = ids.Thread(strconv.Itoa(p.Thread))
	} else if p.Chat.IsForum {
		to.Thread = ids.Thread(strconv.Itoa(generalTopic))
	}

	direct := p.Chat.Type == models.ChatTypePrivate
	if direct {
		origin.Peer, origin.Thread = message.Peer{Kind: message.Direct, ID: ids.Chat(p.sender().ID)}, to.Thread
	} else if to.Thread != "" {
		origin.Parent = origin.Peer
		origin.Peer.ID = chat + ":topic:" + ids.Chat(to.Thread)
	}
	if mode := b.settings.ReplyToMode; p.ID > 0 && (mode == config.ReplyToAlways || mode == config.ReplyToGroups && !direct) {
		to.Quote = ids.Message(strconv.Itoa(p.ID))
	}
	return origin, to
}

func (p *post) quoted() *message.Quoted {
	var q message.Quoted
	switch earlier := p.ReplyTo; {
	case p.ExternalReply != nil:
		q.Sender = p.ExternalReply.Origin.sender()
	// Every message in a topic replies to the topic's creation, unless it replies to another.
	case earlier == nil || earlier.TopicCreated != nil:
		return nil
	default:
		q.Sender = earlier.sender()
		q.Text, _ = earlier.content()
		if attached := earlier.attachments(); q.Text == "" && len(attached) > 0 {
			q.Text = "[" + attached[0].Kind + "]"
		}
	}
	if p.Quote != nil {
		q.Text = p.Quote.Text
	}
	return &q
}

// sender prefers the chat that a message was sent for. From then holds a placeholder that all
// anonymous admins everywhere share.
func (p *post) sender() message.Sender { return author{User: p.From, Group: p.SenderChat}.sender() }

func (a author) sender() message.Sender {
	if chat := cmp.Or(a.Group, a.Channel); chat != nil {
		return message.Sender{ID: ids.User(strconv.FormatInt(chat.ID, 10)), Username: chat.Username, Name: chat.Title}
	}
	if a.User != nil {
		return userSender(*a.User)
	}
	return message.Sender{Name: a.HiddenName}
}

func userSender(u models.User) message.Sender {
	return message.Sender{
		ID: ids.User(strconv.FormatInt(u.ID, 10)), Username: u.Username,
		Name: strings.TrimSpace(u.FirstName + " " + u.LastName), Bot: u.IsBot,
	}
}
