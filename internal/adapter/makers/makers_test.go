package makers_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// samples has an account and a chat for each channel that sends over HTTP.
var samples = map[ids.Channel]struct {
	settings string
	chat     ids.Chat
}{
	ids.Telegram: {`botToken: "1:token"`, "5"},
	ids.Discord:  {`token: "token"`, "5"},
	ids.Slack:    {`botToken: "xoxb-1", appToken: "xapp-1"`, "C5"},
	ids.WhatsApp: {`phoneNumberId: "1", accessToken: "t", appSecret: "s", verifyToken: "v"`, "+15551230001"},
}

// Each body is one that a proxy, a load balancer or a captive portal gives.
var foreignBodies = []string{
	"", "<html><body>Bad Gateway</body></html>", "{}", `{"message":"Forbidden"}`, `{"error":"upstream connect error"}`,
	`{"error":{"code":403,"message":"Denied"}}`, `{"ok":true}`,
}

func TestAnAnswerThatIsNotTheServicesOwnIsAnOutage(t *testing.T) {
	for _, maker := range makers.All() {
		for _, status := range []int{200, 302, 400, 401, 403, 404, 407, 413, 429, 500, 502, 503, 504, 522} {
			for _, body := range foreignBodies {
				if maker.Channel == ids.Slack && body == `{"ok":true}` {
					continue // That is all that Slack promises to say.
				}
				for call, err := range answeredWith(t, maker, status, body) {
					if failure, ok := errors.AsType[*channel.SendError](err); !ok || !failure.Foreign || failure.Failure == channel.Permanent {
						t.Errorf("%s %s, answered %d %s: got %#v", maker.Channel, call, status, body, err)
					}
				}
			}
		}
	}
}

// answeredWith returns what each of the calls that the outbox makes gives, behind such a proxy.
func answeredWith(t *testing.T, maker adapter.Maker, status int, body string) map[string]error {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	defer proxy.Close()
	sample := samples[maker.Channel]
	cfg, _ := configtest.NewHome(t).Load(fmt.Sprintf(`{channels: {%s: {apiRoot: %q, %s}}}`, maker.Channel, proxy.URL, sample.settings))
	settings, ok := cfg.Account(maker.Channel, ids.DefaultAccount)
	if !ok {
		t.Fatalf("samples has no working account for %s", maker.Channel)
	}
	// Each call gets a new adapter, since one may remember a rate limit.
	open := func() channel.Account { return maker.Open(settings, adapter.Surroundings{}) }
	to, part := message.Address{Chat: sample.chat}, channel.Part{Key: "k", Text: "hello"}
	results := map[string]error{"Send": open().Send(t.Context(), to, part), "Ping": open().(channel.Pinger).Ping(t.Context())}
	if editor, ok := open().(channel.Editor); ok {
		results["Edit"] = editor.Edit(t.Context(), to, "7", part)
	}
	return results
}
