package discord_test

import (
	"encoding/hex"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/channeltest"
	"github.com/spiny-gateway/spiny/shared/channel/discord"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const badToken = "MTA.Gx.revoked"

var (
	general = discordmock.Place{ID: "20", Guild: "10"}
	thread  = discordmock.Place{ID: "21", Guild: "10", Parent: "20"}
)

type world struct {
	*testing.T
	server *discordmock.Server
	mock   *discordmock.Bot
	bot    *discord.Bot
	table  platform.Table
}

func setup(t *testing.T) world {
	w := world{T: t, server: discordmock.New(t), table: testkit.Platform(t).Table}
	w.server.AddPlace(general)
	w.server.AddPlace(thread)
	w.mock = w.server.AddBot("spiny")
	w.bot = w.open(w.mock.Token)
	return w
}

func (w world) open(token string) *discord.Bot {
	key, err := hex.DecodeString(w.mock.PublicKey)
	w.must(err)
	return discord.New(config.Account{ID: "work", APIRoot: w.server.URL(), Discord: &config.Discord{Token: secret.New(token), PublicKey: key}}, w.table, nil)
}

func (w world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w world) contains(text, part string) {
	w.Helper()
	if !strings.Contains(text, part) {
		w.Errorf("%q lacks %q", text, part)
	}
}

func equal[T any](w world, got, want T) {
	w.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		w.Errorf("(-want +got):\n%s", diff)
	}
}

func TestConformance(t *testing.T) {
	t.Parallel()
	const wait = 1500 * time.Millisecond
	escape := regexp.MustCompile(`\\([[:punct:]])`)
	faults := map[channeltest.Fault]discordmock.Fault{
		channeltest.Throttle: {Status: http.StatusTooManyRequests, RetryAfter: wait},
		channeltest.Refusal:  {Status: http.StatusForbidden, Code: 50013},
		channeltest.Outage:   {Status: http.StatusInternalServerError},
		channeltest.Drop:     {Drop: true},
	}
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		w := setup(t)
		return channeltest.Fixture{
			Account: w.bot, BadToken: w.open(badToken), Secrets: []string{w.mock.Token, badToken},
			Chat: message.Address{Chat: "20"}, Thread: message.Address{Chat: "21"},
			MaxLength: 2000, ThrottleWait: wait,
			Posts: func() (posts []channeltest.Post) {
				for _, m := range w.mock.Messages() {
					shown := strings.ReplaceAll(escape.ReplaceAllString(m.Text, "$1"), "\u200b", "")
					posts = append(posts, channeltest.Post{Chat: ids.Chat(m.Channel), Text: shown, Pings: len(m.Pings) > 0})
				}
				return posts
			},
			Fail: func(f channeltest.Fault) { w.mock.Fail(faults[f]) },
			Incoming: func(text string) channeltest.Request {
				body := w.mock.Command("ask", discordmock.Post{In: general, From: "100", Text: text}).Body
				return channeltest.Request{Header: w.mock.Sign(body), Body: body}
			},
			Attach: func(body []byte) message.Attachment {
				return message.Attachment{Kind: "file", Ref: w.server.AddFile("a.pdf", "application/pdf", body).URL}
			},
		}
	})
}
