package discord_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// try sends a message, and returns the wait if that is throttled.
func (w world) try(chat ids.Chat, text string) time.Duration {
	w.Helper()
	err := w.bot.Send(w.Context(), message.Address{Chat: chat}, channel.Part{Key: text, Text: text})
	if failed, ok := errors.AsType[*channel.SendError](err); ok && failed.Failure == channel.Throttled {
		return failed.RetryAfter
	}
	w.must(err)
	return 0
}

func TestAUsedUpLimitIsWaitedOutWithoutARefusal(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.mock.LimitRate(1)
	var wait time.Duration
	for i := 0; wait == 0; i++ {
		wait = w.try("20", fmt.Sprint(i))
	}
	equal(w, w.try("21", "elsewhere"), 0)
	time.Sleep(wait)
	equal(w, w.try("20", "later"), 0)
	equal(w, w.mock.Throttled(), 0)
}

func TestTheGlobalLimitHoldsAllButCommands(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.mock.Fail(discordmock.Fault{Status: http.StatusTooManyRequests, RetryAfter: time.Hour, Global: true})
	equal(w, w.try("20", "refused"), time.Hour)
	equal(w, w.try("21", "held").Round(time.Hour), time.Hour)
	_, to := w.ask()
	w.must(w.bot.Send(t.Context(), to, channel.Part{Text: "answered"}))
	equal(w, w.posts(), []string{"/answered"})
}
