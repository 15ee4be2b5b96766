package slack

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel/channeltest"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func setUp(t *testing.T) (*slackmock.App, config.Account) {
	mock := slackmock.New(t).AddApp("spiny")
	return mock, config.Account{Channel: ids.Slack, ID: "work", APIRoot: mock.URL(), Slack: &config.Slack{
		BotToken: secret.New(mock.BotToken), AppToken: secret.New(mock.AppToken), SigningSecret: secret.New(mock.SigningSecret),
	}}
}

func TestConformance(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		mock, account := setUp(t)
		good := NewEvents(account, nil)
		account.Slack.BotToken = secret.New("xoxb-revoked-token")
		signed := func(e slackmock.Event) channeltest.Request {
			return channeltest.Request{Header: mock.Sign(e.JSON(), time.Now()), Body: e.JSON()}
		}
		return channeltest.Fixture{
			Account: good, BadToken: NewEvents(account, nil),
			Secrets: []string{mock.BotToken, mock.AppToken, mock.SigningSecret, "xoxb-revoked-token"},
			Chat:    message.Address{Chat: "C1"}, Thread: message.Address{Chat: "C1", Thread: "17.5"},
			MaxLength: 4000, ThrottleWait: 7 * time.Second,
			Posts: func() (posts []channeltest.Post) {
				for _, m := range mock.Messages() {
					if m.Unfurls {
						t.Errorf("Slack would fetch the links in %q", m.Raw)
					}
					posts = append(posts, channeltest.Post{Chat: ids.Chat(m.Channel), Thread: ids.Thread(m.Thread), Text: m.Text, Pings: len(m.Pings) > 0})
				}
				return posts
			},
			Fail: func(f channeltest.Fault) {
				fault := map[channeltest.Fault]slackmock.Fault{
					channeltest.Throttle: slackmock.Throttle(7), channeltest.Refusal: slackmock.Refuse("not_in_channel"),
					channeltest.Outage: slackmock.Refuse("service_unavailable"), channeltest.Drop: slackmock.Drop(),
				}[f]
				mock.Script("chat.postMessage", fault)
				mock.Script("chat.update", fault)
			},
			Incoming: func(text string) channeltest.Request { return signed(mock.DM("U1", text)) },
			OwnPost: func(text string) channeltest.Request {
				return signed(mock.Echo(mock, slackmock.Message{Channel: "C1", Raw: text}))
			},
			Attach: func(body []byte) message.Attachment {
				return receive(t, mock, good, mock.DM("U1", "").WithFile("a.bin", "application/octet-stream", body).JSON())[0].Attachments[0]
			},
		}
	})
}
