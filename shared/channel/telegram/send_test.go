package telegram

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	webhookSecret = "the-webhook-secret"
	// markedToken is for servers other than the mock. No error may show its second half.
	markedToken = "42:MARKED-key-0123456789"
)

var (
	dm    = message.Address{Chat: "100"}
	hello = channel.Part{Text: "<b>hello</b>"}
)

func account(root, token string) config.Account {
	return config.Account{ID: "work", APIRoot: root, Telegram: &config.Telegram{
		BotToken: secret.New(token), WebhookSecret: secret.New(webhookSecret),
	}}
}

func setup(t *testing.T) (*Bot, *telegrammock.Bot) {
	server := telegrammock.New(t)
	mock := server.AddBot("work_bot")
	bot := New(account(server.URL(), mock.Token), &http.Client{Transport: &http.Transport{}})
	bot.pause = time.Millisecond
	return bot, mock
}

func wantFailure(t *testing.T, err error, want channel.Failure) (retryAfter time.Duration) {
	t.Helper()
	failed, ok := errors.AsType[*channel.SendError](err)
	if !ok || failed.Failure != want || strings.Contains(err.Error(), "MARKED") {
		t.Fatalf("got %#v, want failure %d without the token", err, want)
	}
	return failed.RetryAfter
}

func TestSendAndTypingKeepToTheirTopic(t *testing.T) {
	bot, mock := setup(t)
	for _, to := range []message.Address{{Chat: "-5", Thread: "1"}, {Chat: "-5", Thread: "55", Quote: "999"}} {
		testkit.Must(t, bot.Typing(t.Context(), to))
		testkit.Must(t, bot.Send(t.Context(), to, hello))
	}
	testkit.Must(t, bot.Send(t.Context(), dm, channel.Part{Text: "<b", Plain: true}))
	wantFailure(t, bot.Send(t.Context(), message.Address{Chat: "-5", Thread: "general"}, hello), channel.Permanent)

	want := []telegrammock.Message{
		{Chat: -5, Text: "hello", HTML: true},
		{Chat: -5, Thread: 55, Quote: 999, Text: "hello", HTML: true},
		{Chat: 100, Text: "<b"},
	}
	if diff := cmp.Diff(want, mock.Messages(), cmpopts.IgnoreFields(telegrammock.Message{}, "Bot", "ID", "Raw")); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]telegrammock.Typing{{Chat: -5, Thread: 1}, {Chat: -5, Thread: 55}}, mock.Typing()); diff != "" {
		t.Error(diff)
	}
}

func TestLongReplyIsAcceptedInBothForms(t *testing.T) {
	bot, mock := setup(t)
	for _, chunk := range markup.Split("```\n"+strings.Repeat("😀<&>", 2000)+"\n```", bot.Abilities().Format) {
		testkit.Must(t, bot.Send(t.Context(), dm, channel.Part{Text: chunk.Text}))
		testkit.Must(t, bot.Send(t.Context(), dm, channel.Part{Text: chunk.Plain, Plain: true}))
	}
	if got := len(mock.Messages()); got != 6 {
		t.Errorf("%d messages, want 3 in each form", got)
	}
}

func TestNoPartOfAReplyIsBlankToTelegram(t *testing.T) {
	bot, mock := setup(t)
	for _, blank := range []string{"\u2800", "\u180e", "\ufffc", "\u202a", "\u0333", "\U000e0041"} {
		if err := bot.Send(t.Context(), dm, channel.Part{Text: blank}); err == nil {
			t.Errorf("%+q was taken", blank)
		}
		for _, chunk := range markup.Split("one\n\n"+strings.Repeat(blank, 30)+"\n\ntwo", markup.Format{Dialect: markup.TelegramHTML, Limit: 8}) {
			testkit.Must(t, bot.Send(t.Context(), dm, channel.Part{Text: chunk.Text}))
		}
	}
	if got := len(mock.Messages()); got != 12 {
		t.Errorf("%d messages, want 2 for each reply", got)
	}
}

func TestChunkLimitOnlyLowers(t *testing.T) {
	for configured, want := range map[int]int{0: 4096, 500: 500, 9000: 4096} {
		if got := New(config.Account{TextChunkLimit: configured}, nil).Abilities().Format.Limit; got != want {
			t.Errorf("textChunkLimit %d gives %d, want %d", configured, got, want)
		}
	}
}

func TestSendMakesOneAttemptAndLabelsItsFailure(t *testing.T) {
	for name, c := range map[string]struct {
		fault  telegrammock.Fault
		want   channel.Failure
		wait   time.Duration
		posted int
	}{
		"throttled":  {telegrammock.Throttle(7), channel.Throttled, 7 * time.Second, 0},
		"bad markup": {telegrammock.BadMarkup(), channel.BadMarkup, 0, 0},
		"blocked":    {telegrammock.Blocked(), channel.Permanent, 0, 0},
		"topic gone": {telegrammock.Refuse(400, "Bad Request: message thread not found"), channel.Permanent, 0, 0},
		"500":        {telegrammock.ServerError(), channel.Temporary, 0, 0},
		"aborted":    {telegrammock.Refuse(500, "Internal Server Error: request aborted"), channel.Unknown, 0, 0},
		"504":        {telegrammock.Refuse(504, "Gateway Timeout"), channel.Unknown, 0, 0},
		"dropped":    {telegrammock.Drop(), channel.Unknown, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			bot, mock := setup(t)
			// A connection that has been used is the kind on which net/http repeats requests.
			testkit.Must(t, bot.Typing(t.Context(), dm))
			mock.Script("sendMessage", c.fault)
			wait := wantFailure(t, bot.Send(t.Context(), message.Address{Chat: "-5", Thread: "55"}, hello), c.want)
			if wait != c.wait || mock.Calls("sendMessage") != 1 || len(mock.Messages()) != c.posted {
				t.Errorf("wait %v, %d calls, messages %v", wait, mock.Calls("sendMessage"), mock.Messages())
			}
		})
	}
}

func TestCancelledSend(t *testing.T) {
	bot, mock := setup(t)
	held, _ := telegrammock.HoldAnswer()
	mock.Script("sendMessage", held)
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- bot.Send(ctx, dm, hello) }()
	mock.WaitMessages(1)
	cancel()
	wantFailure(t, <-result, channel.Unknown)
	wantFailure(t, bot.Send(ctx, dm, hello), channel.Temporary)
}

func TestSendThatNeverLeftIsTemporary(t *testing.T) {
	down := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return nil, errors.New("network is down")
	}}
	bot := New(account(telegrammock.New(t).URL(), markedToken), &http.Client{Transport: down})
	wantFailure(t, bot.Send(t.Context(), dm, hello), channel.Temporary)
	wantFailure(t, New(account("no scheme", markedToken), nil).Send(t.Context(), dm, hello), channel.Permanent)
}

func TestAnswersFromAProxy(t *testing.T) {
	for status, want := range map[int]channel.Failure{
		200: channel.Unknown, 307: channel.Temporary, 400: channel.Temporary,
		429: channel.Throttled, 502: channel.Unknown, 503: channel.Temporary,
	} {
		var calls atomic.Int32
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			calls.Add(1)
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(status)
			_, _ = fmt.Fprintf(w, `{"description":"cannot serve /bot%s/sendMessage"}`, markedToken)
		}))
		t.Cleanup(proxy.Close)
		wantFailure(t, New(account(proxy.URL, markedToken), nil).Send(t.Context(), dm, hello), want)
		if calls.Load() != 1 {
			t.Errorf("status %d: %d calls", status, calls.Load())
		}
	}
}

func TestSendFollowsAMigrationOnce(t *testing.T) {
	bot, mock := setup(t)
	group := message.Address{Chat: "-5", Quote: "3"}
	mock.Script("sendMessage", telegrammock.Migrated(-1005), telegrammock.Pass(), telegrammock.Migrated(-1005), telegrammock.Migrated(-1006))
	testkit.Must(t, bot.Send(t.Context(), group, hello))
	wantFailure(t, bot.Send(t.Context(), group, hello), channel.Permanent)
	if got := mock.Messages(); len(got) != 1 || got[0].Chat != -1005 || got[0].Quote != 0 {
		t.Errorf("messages: %+v", got)
	}
}

func TestSelfIsCachedOnlyOnSuccess(t *testing.T) {
	bot, mock := setup(t)
	mock.Script("getMe", telegrammock.ServerError())
	if _, err := bot.Self(t.Context()); err == nil {
		t.Error("a failed getMe gave no error")
	}
	for range 2 {
		self, err := bot.Self(t.Context())
		if err != nil || self.Username != "work_bot" || string(self.ID) != fmt.Sprint(mock.ID) {
			t.Errorf("Self = %+v, %v", self, err)
		}
	}
	if got := mock.Calls("getMe"); got != 2 {
		t.Errorf("%d calls of getMe, want 2", got)
	}
}

func TestPrintedBotShowsNoSecret(t *testing.T) {
	if got := fmt.Sprintf("%+v", New(account("", markedToken), nil)); strings.Contains(got, "MARKED") || strings.Contains(got, webhookSecret) {
		t.Error(got)
	}
}
