package telegram

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
)

// connect polls in the background. stop ends that and returns the log.
func connect(t *testing.T, bot *Bot, deliver channel.Deliver) (stop func() string) {
	ctx, cancel := context.WithCancel(t.Context())
	var log strings.Builder
	result := make(chan error, 1)
	go func() { result <- bot.Connect(ctx, deliver, slog.New(slog.NewTextHandler(&log, nil))) }()
	return func() string {
		cancel()
		testkit.Must(t, <-result)
		return log.String()
	}
}

func TestConnectConfirmsOnlyWhatIsStored(t *testing.T) {
	bot, mock := setup(t)
	testkit.Must(t, bot.Register(t.Context(), "https://x.test/old"))
	mock.Push(mock.DM(7, "one"), mock.DM(7, ""), mock.DM(7, "two"), mock.DM(7, "three"))
	var stored []string
	failures := 2
	stop := connect(t, bot, func(_ context.Context, m message.Inbound) error {
		if m.Text == "two" && failures > 0 {
			failures--
			return errors.New("disk full")
		}
		stored = append(stored, m.Text)
		return nil
	})
	mock.WaitConfirmed()
	if log := stop(); !strings.Contains(log, "disk full") {
		t.Errorf("log: %s", log)
	}
	if diff := cmp.Diff([]string{"one", "two", "three"}, stored); diff != "" {
		t.Error(diff)
	}
}

func TestConnectOutlastsFailuresAndExplainsThem(t *testing.T) {
	bot, mock := setup(t)
	mock.Script("deleteWebhook", telegrammock.ServerError())
	mock.Script("getUpdates", telegrammock.Drop(),
		telegrammock.Refuse(409, "Conflict: terminated by other getUpdates request"),
		telegrammock.Refuse(409, "Conflict: can't use getUpdates method while webhook is active"),
		telegrammock.Throttle(1))
	broken := mock.DM(7, "no chat")
	broken.Message.Chat.ID = 0
	mock.Push(broken, mock.DM(7, "hi"))
	delivered := 0
	stop := connect(t, bot, func(context.Context, message.Inbound) error { delivered++; return nil })
	mock.WaitConfirmed()
	log := stop()
	for _, want := range []string{"another program is polling", "has set a webhook", "retryIn=8ms", "retryIn=1s", "skipped", "Telegram again"} {
		if !strings.Contains(log, want) {
			t.Errorf("the log lacks %q:\n%s", want, log)
		}
	}
	if delivered != 1 || strings.Contains(log, mock.Token) {
		t.Errorf("%d delivered; log: %s", delivered, log)
	}
}

func TestConnectGivesUpOnABadToken(t *testing.T) {
	err := New(account(telegrammock.New(t).URL(), markedToken), nil).Connect(t.Context(), nil, slog.New(slog.DiscardHandler))
	if err == nil || !strings.Contains(err.Error(), "@BotFather") || strings.Contains(err.Error(), "MARKED") {
		t.Errorf("Connect = %v", err)
	}
}

func TestEmptyPollIsPacedAndForgetsItsOffset(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"ok":true,"result":[]}`)
	}))
	defer server.Close()
	p := poller{bot: New(account(server.URL, markedToken), nil), offset: 900}
	p.bot.pause = time.Hour
	if wait, _, err := p.pass(t.Context()); err != nil || wait < time.Hour/2 || p.offset != 0 {
		t.Errorf("wait %v, offset %d, error %v", wait, p.offset, err)
	}
}
