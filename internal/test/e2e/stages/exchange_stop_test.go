package stages

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

func TestStopInAnIdleCallerEndsItsExchange(t *testing.T) {
	t.Parallel()
	w := asking(t)
	w.Use("ask", modelmock.Call{Name: "sessions_send", Arguments: `{"sessionKey":"` + string(slowSession) + `","message":"ping","timeoutSeconds":0}`})
	w.chats()
	harness.Contains(t, "result", w.waitResult(), "accepted")
	w.say(owner, "/stop")
	w.chats()
	asked, said := len(w.Asked()), len(w.Bot.Texts(owner))
	w.drain()
	harness.Are(t, "model calls after the stop", w.Asked()[asked:], "ping")
	harness.Equal(t, "messages in the chat", len(w.Bot.Texts(owner)), said)
}
