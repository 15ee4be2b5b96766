package telegram

import (
	"encoding/json"
	"fmt"

	"github.com/go-telegram/bot/models"

	"github.com/spiny-gateway/spiny/shared/channel"
)

type update struct {
	ID      *int64 `json:"update_id"`
	Message *post  `json:"message"`
}

// post is the part of a Telegram message that is used here. The whole of [models.Message] would
// let a change in a field that nobody reads make a message undecodable.
type post struct {
	ID         int          `json:"message_id"`
	Chat       models.Chat  `json:"chat"`
	From       *models.User `json:"from"`
	SenderChat *models.Chat `json:"sender_chat"`
	Thread     int          `json:"message_thread_id"`
	InTopic    bool         `json:"is_topic_message"`

	Text            string                 `json:"text"`
	Entities        []models.MessageEntity `json:"entities"`
	Caption         string                 `json:"caption"`
	CaptionEntities []models.MessageEntity `json:"caption_entities"`

	Forwarded     *author `json:"forward_origin"`
	ReplyTo       *post   `json:"reply_to_message"`
	ExternalReply *struct {
		Origin author `json:"origin"`
	} `json:"external_reply"`
	Quote *struct {
		Text string `json:"text"`
	} `json:"quote"`
	TopicCreated *struct{} `json:"forum_topic_created"`

	Photo     []photoSize `json:"photo"`
	LivePhoto *media      `json:"live_photo"`
	Animation *media      `json:"animation"`
	Audio     *media      `json:"audio"`
	Document  *media      `json:"document"`
	Sticker   *media      `json:"sticker"`
	Video     *media      `json:"video"`
	VideoNote *media      `json:"video_note"`
	Voice     *media      `json:"voice"`
	Story     *media      `json:"story"`
	PaidMedia *media      `json:"paid_media"`
	Poll      *media      `json:"poll"`
	Checklist *media      `json:"checklist"`
	Game      *media      `json:"game"`
	Rich      *media      `json:"rich_message"`

	Location *models.Location `json:"location"`
	Venue    *models.Venue    `json:"venue"`
	Contact  *models.Contact  `json:"contact"`
	Dice     *models.Dice     `json:"dice"`
}

// author is who first wrote a message from elsewhere. One field is set.
type author struct {
	User       *models.User `json:"sender_user"`
	HiddenName string       `json:"sender_user_name"`
	Group      *models.Chat `json:"sender_chat"`
	Channel    *models.Chat `json:"chat"`
}

// media holds the fields that can describe an attachment of any kind.
type media struct {
	FileID   string `json:"file_id"`
	FileSize int64  `json:"file_size"`
	MIME     string `json:"mime_type"`
	FileName string `json:"file_name"`
	Title    string `json:"title"`
	Emoji    string `json:"emoji"`
	Question string `json:"question"`
}

// decodeUpdate returns the update's id, if it has one, even with an error.
func decodeUpdate(body []byte) (update, error) {
	var u update
	switch err := json.Unmarshal(body, &u); {
	case err != nil:
		return u, fmt.Errorf("%w: %w", channel.ErrMalformed, err)
	case u.ID == nil:
		return u, fmt.Errorf("%w: it has no update_id", channel.ErrMalformed)
	case u.Message != nil && u.Message.Chat.ID == 0:
		return u, fmt.Errorf("%w: its message has no chat", channel.ErrMalformed)
	default:
		return u, nil
	}
}
