package telegram

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/mock/telegrammock"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/channeltest"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

func TestConformance(t *testing.T) {
	faults := map[channeltest.Fault]telegrammock.Fault{
		channeltest.Throttle: telegrammock.Throttle(7), channeltest.Refusal: telegrammock.Blocked(),
		channeltest.Outage: telegrammock.ServerError(), channeltest.Drop: telegrammock.Drop(),
	}
	request := func(u telegrammock.Update) channeltest.Request {
		return channeltest.Request{Header: http.Header{secretHeader: {hookSecret}}, Body: u.JSON()}
	}
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		bot, mock := setup(t)
		return channeltest.Fixture{
			Account: bot, BadToken: New(account(bot.api.root, markedToken), nil),
			Secrets: []string{mock.Token, "MARKED", hookSecret},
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
	got, err := bot.Receive(signed(hookSecret), u.JSON())
	must(t, err)
	return got.Messages[0].Attachments[0]
}

func TestDownloadTakesTheLargestPhotoThatFits(t *testing.T) {
	bot, mock := setup(t)
	photo := attachment(t, bot, mock.Photo(100, "", []byte("ss"), []byte("mmmm"), []byte("llllllll")))
	for limit, want := range map[int64]string{8: "llllllll", 7: "mmmm", 2: "ss", 1: ""} {
		if got, err := bot.Download(t.Context(), photo, limit); string(got) != want || errors.Is(err, channel.ErrTooLarge) != (want == "") {
			t.Errorf("within %d bytes: %q, %v", limit, got, err)
		}
	}
}

func TestFileOverTelegramsOwnLimitIsTooLarge(t *testing.T) {
	bot, mock := setup(t)
	file := attachment(t, bot, mock.Document(100, "a.pdf", "application/pdf", make([]byte, 20<<20+1)))
	if _, err := bot.Download(t.Context(), file, 100<<20); !errors.Is(err, channel.ErrTooLarge) || file.MIME != "application/pdf" || file.Size != 20<<20+1 {
		t.Errorf("%+v: %v", file, err)
	}
}

func TestProbe(t *testing.T) {
	const ours = "https://gateway.test/hook"
	bot, mock := setup(t)
	expect := func(webhookURL, problem string) {
		t.Helper()
		health := bot.Probe(t.Context(), webhookURL)
		got := cmp.Or(strings.Join(health.Problems, "\n"), "none")
		if health.Identity != "@work_bot" || !strings.Contains(got, problem) || strings.Contains(got, "/hook") {
			t.Errorf("got %+v, want the problem %q", health, problem)
		}
	}
	expect("", "none")
	expect(ours, "no webhook")
	must(t, bot.Register(t.Context(), "https://other.test/hook"))
	expect(ours, "on other.test")
	expect("", "on other.test")

	must(t, bot.Register(t.Context(), ours))
	open := account(bot.api.root, mock.Token)
	open.Access.GroupPolicy = "open"
	bot = New(open, nil)
	expect(ours, "privacy mode")
	mock.DisablePrivacy()
	mock.FailWebhook("Connection refused")
	expect(ours, "none")
	mock.Push(mock.DM(100, "hello"))
	expect(ours, "Connection refused")
}
