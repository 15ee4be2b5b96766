package telegrammock

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"github.com/go-telegram/bot/models"
)

// Update is a message on its way to a bot. Tests may change its fields before they send it.
type Update struct {
	ID      int64          `json:"update_id"`
	Message models.Message `json:"message"`
}

// User returns the person with the given id, whose username is "user<id>".
func User(id int64) *models.User {
	return &models.User{ID: id, FirstName: fmt.Sprint("User ", id), Username: fmt.Sprint("user", id)}
}

func (b *Bot) user() *models.User {
	return &models.User{ID: b.ID, IsBot: true, FirstName: "Bot", Username: b.Username}
}

func chatOf(id int64) models.Chat {
	if id < 0 {
		return models.Chat{ID: id, Type: models.ChatTypeSupergroup, Title: fmt.Sprint("Group ", -id)}
	}
	return models.Chat{ID: id, Type: models.ChatTypePrivate, FirstName: User(id).FirstName}
}

// DM builds the bot's next update: a direct message from a user. Every bot counts its updates
// from 1. As in Telegram, each @name and /command in the text gets an entity.
func (b *Bot) DM(user int64, text string) Update { return b.Group(user, user, text) }

// Group is like [Bot.DM] for a group, whose id is negative.
func (b *Bot) Group(chat, user int64, text string) Update {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lastUpdateID++
	b.lastMessageID++
	return Update{b.lastUpdateID, models.Message{
		ID: b.lastMessageID, Date: int(time.Now().Unix()), Chat: chatOf(chat), From: User(user),
		Text: text, Entities: entitiesOf(text),
	}}
}

// Mention is like [Bot.Group], with the bot's @name before the text.
func (b *Bot) Mention(chat, user int64, text string) Update {
	return b.Group(chat, user, "@"+b.Username+" "+text)
}

// Topic is like [Bot.Group] for a forum. Topic 1 is General, whose messages name no topic;
// those in other topics reply to the topic's creation.
func (b *Bot) Topic(chat int64, topic int, user int64, text string) Update {
	u := b.Group(chat, user, text)
	m := &u.Message
	m.Chat.IsForum = chat < 0
	if topic != generalTopic {
		m.MessageThreadID, m.IsTopicMessage = topic, true
		m.ReplyToMessage = &models.Message{
			ID: topic, Date: m.Date, Chat: m.Chat, From: m.From,
			ForumTopicCreated: &models.ForumTopicCreated{Name: fmt.Sprint("Topic ", topic)},
		}
	}
	return u
}

// Reply builds a user's reply to one of the bot's messages, in the same chat and topic.
func (b *Bot) Reply(to Message, user int64, text string) Update {
	var u Update
	if to.Thread != 0 {
		u = b.Topic(to.Chat, to.Thread, user, text)
	} else if u = b.Group(to.Chat, user, text); to.Chat < 0 {
		// Replies in a plain supergroup carry a thread id that is no topic.
		u.Message.MessageThreadID = to.ID
	}
	u.Message.ReplyToMessage = &models.Message{
		ID: to.ID, Date: u.Message.Date, Chat: u.Message.Chat, From: b.user(), Text: to.Text,
	}
	return u
}

var mentionOrCommand = regexp.MustCompile(`(?:^|[^\w/])(@\w+|/\w+(?:@\w+)?)`)

func entitiesOf(text string) (entities []models.MessageEntity) {
	for _, match := range mentionOrCommand.FindAllStringSubmatchIndex(text, -1) {
		start, end := match[2], match[3]
		kind := models.MessageEntityTypeMention
		if text[start] == '/' {
			kind = models.MessageEntityTypeBotCommand
		}
		entities = append(entities, models.MessageEntity{Type: kind, Offset: utf16Length(text[:start]), Length: end - start})
	}
	return entities
}

// JSON returns the body of the webhook request that carries u.
func (u Update) JSON() []byte {
	body, err := json.Marshal(u)
	if err != nil {
		panic(fmt.Sprintf("telegrammock: encode update: %v", err))
	}
	return body
}

// Post sends u once to a webhook that the test has started, and returns the answer's status.
func (b *Bot) Post(url, secret string, u Update) (int, error) {
	request, err := http.NewRequestWithContext(b.server.t.Context(), http.MethodPost, url, bytes.NewReader(u.JSON()))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Telegram-Bot-Api-Secret-Token", secret)
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}
