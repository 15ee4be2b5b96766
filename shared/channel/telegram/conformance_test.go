package telegram

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/channeltest"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

func TestConformance(t *testing.T) {
	faults := map[channeltest.Fault]telegrammock.Fault{
		channeltest.Throttle: telegrammock.Throttle(7), channeltest.Refusal: telegrammock.Blocked(),
		channeltest.Outage: telegrammock.ServerError(), channeltest.Drop: telegrammock.Drop(),
	}
	request := func(u telegrammock.Update) channeltest.Request {
		return channeltest.Request{Header: http.Header{secretHeader: {webhookSecret}}, Body: u.JSON()}
	}
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		bot, mock := setup(t)
		return channeltest.Fixture{
			Account: bot, BadToken: New(account(bot.api.root, markedToken), nil),
			Secrets: []string{mock.Token, "MARKED", webhookSecret},
			Chat:    message.Address{Chat: "-5"}, Thread: message.Address{Chat: "-5", Thread: "55"},
			MaxLength: 4096, ThrottleWait: 7 * time.Second,
			Posts: func() []channeltest.Post { return posts(mock) },
			Fail: func(f channeltest.Fault) {
				mock.Script("sendMessage", faults[f])
				mock.Script("editMessageText", faults[f])
			},
			Incoming: func(text string) channeltest.Request { return request(mock.DM(100, text)) },
			OwnPost:  func(text string) channeltest.Request { return request(mock.Group(-5, mock.ID, text)) },
			Attach: func(body []byte) message.Attachment {
				return attachment(t, bot, mock.Document(100, "a.pdf", "application/pdf", body))
			},
		}
	})
}

func posts(mock *telegrammock.Bot) (posts []channeltest.Post) {
	for _, m := range mock.Messages() {
		post := channeltest.Post{Chat: ids.Chat(fmt.Sprint(m.Chat)), Text: m.Text, Pings: m.HTML && strings.Contains(m.Raw, `<a href="tg:`)}
		if m.Thread != 0 {
			post.Thread = ids.Thread(fmt.Sprint(m.Thread))
		}
		posts = append(posts, post)
	}
	return posts
}

func attachment(t *testing.T, bot *Bot, u telegrammock.Update) message.Attachment {
	got, err := bot.Receive(signed(webhookSecret), u.JSON())
	testkit.Must(t, err)
	return got.Messages[0].Attachments[0]
}
