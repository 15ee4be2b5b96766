package slack

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/slack-go/slack"
	"github.com/slack-go/slack/slackevents"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// callback is the body of an Events API request, and the payload of a Socket Mode envelope.
type callback struct {
	Type           string          `json:"type"`
	Challenge      string          `json:"challenge"`
	Team           ids.Team        `json:"team_id"`
	App            string          `json:"api_app_id"`
	Event          json.RawMessage `json:"event"`
	Authorizations []authorization `json:"authorizations"`
}

type authorization struct {
	User  ids.User `json:"user_id"`
	IsBot bool     `json:"is_bot"`
}

// post has only fields that "message" and "app_mention" both carry, so that the two events of one
// post make the same message and it does not matter which is kept. That rules out channel_type.
type post struct {
	Channel    ids.Chat   `json:"channel"`
	TS         ids.Thread `json:"ts"`
	Thread     ids.Thread `json:"thread_ts"`
	ParentUser ids.User   `json:"parent_user_id"`
	// Root takes the place of ParentUser in a reply that is also sent to the channel.
	Root struct {
		User ids.User `json:"user"`
	} `json:"root"`
	User       ids.User `json:"user"`
	Bot        ids.User `json:"bot_id"`
	App        string   `json:"app_id"`
	BotProfile struct {
		App  string `json:"app_id"`
		Name string `json:"name"`
	} `json:"bot_profile"`
	Text   string    `json:"text"`
	Edited *struct{} `json:"edited"`
	Files  []file    `json:"files"`
	// Cards hold forwarded posts, among other things.
	Cards []struct {
		Forwarded bool   `json:"is_share"`
		Text      string `json:"text"`
	} `json:"attachments"`
}

// slackbot posts notices under a user's id, and without a bot_id.
const slackbot = "USLACKBOT"

// spoken has the subtypes in which somebody says something new.
var spoken = []string{"", slack.MsgSubTypeFileShare, slack.MsgSubTypeThreadBroadcast, slack.MsgSubTypeMeMessage, slack.MsgSubTypeBotMessage}

func decodeCallback(body []byte) (c callback, err error) {
	if err := json.Unmarshal(body, &c); err != nil {
		return c, fmt.Errorf("%w: %w", channel.ErrMalformed, err)
	}
	if c.Type == "" {
		return c, fmt.Errorf("%w: it has no type", channel.ErrMalformed)
	}
	return c, nil
}

// post returns nil for an event that is not a new post. Its kind is read first, because other
// events give the same field names other types.
func (c callback) post() (p *post, err error) {
	if c.Type != slackevents.CallbackEvent {
		return nil, nil
	}
	var kind struct {
		Type    slackevents.EventsAPIType `json:"type"`
		Subtype string                    `json:"subtype"`
	}
	err = json.Unmarshal(c.Event, &kind)
	if err == nil && (kind.Type == slackevents.Message || kind.Type == slackevents.AppMention) && slices.Contains(spoken, kind.Subtype) {
		err = json.Unmarshal(c.Event, &p)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", channel.ErrMalformed, err)
	case p != nil && (p.Channel == "" || p.TS == ""):
		return nil, fmt.Errorf("%w: its message has no channel or ts", channel.ErrMalformed)
	}
	return p, nil
}

func (c callback) isOwn(p *post) bool {
	return c.App != "" && cmp.Or(p.App, p.BotProfile.App) == c.App || slices.Contains(c.Authorizations, authorization{p.User, true})
}

// inbound returns the message in a callback, if there is one.
func (a *app) inbound(c callback) ([]message.Inbound, error) {
	p, err := c.post()
	if p == nil || p.Edited != nil || c.isOwn(p) {
		return nil, err
	}
	m := message.Inbound{
		EventID: string(p.Channel) + ":" + string(p.TS),
		Sender:  message.Sender{ID: cmp.Or(p.User, p.Bot), Name: p.BotProfile.Name, Bot: p.Bot != "" || p.User == slackbot},
	}
	m.Text, m.Mentions = readMrkdwn(p.Text)
	for _, card := range p.Cards {
		if text, _ := readMrkdwn(card.Text); card.Forwarded && text != "" {
			m.Text, m.Forwarded = strings.TrimSpace(m.Text+"\n[Forwarded]\n"+text), true
		}
	}
	for _, f := range p.Files {
		m.Attachments = append(m.Attachments, f.attachment())
	}
	if m.Sender.ID == "" || m.Text == "" && len(m.Attachments) == 0 {
		return nil, nil
	}
	m.Origin, m.ReplyTo = a.locate(p, m.Sender.ID)
	m.Origin.Team = c.Team
	if parent := cmp.Or(p.ParentUser, p.Root.User); parent != "" {
		m.Quoted = &message.Quoted{Sender: message.Sender{ID: parent}}
	}
	return []message.Inbound{m}, nil
}

func (a *app) locate(p *post, sender ids.User) (message.Origin, message.Address) {
	origin := message.Origin{Channel: ids.Slack, Account: a.account, Peer: message.Peer{Kind: message.Channel, ID: p.Channel}, Thread: p.Thread}
	to := message.Address{Channel: ids.Slack, Account: a.account, Chat: p.Channel, Thread: p.Thread}
	direct := strings.HasPrefix(string(p.Channel), "D")
	if direct {
		origin.Peer = message.Peer{Kind: message.Direct, ID: ids.Chat(sender)}
	}
	switch {
	case p.Thread != "":
	case direct && a.settings.ThreadInDMs:
		to.Thread = p.TS
	case !direct && a.settings.ThreadInChannels:
		// The post opens the thread's session, so that a follow-up there knows what it follows.
		to.Thread, origin.Thread = p.TS, p.TS
	}
	return origin, to
}
