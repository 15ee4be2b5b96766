package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
)

// call makes one request to the test's own gateway.
func call(t *testing.T, method, url, secret, body string) (status int, answer string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("X-Telegram-Bot-Api-Secret-Token", secret)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(data)
}

func TestGatewayIsHealthyOnLoopbackAndLogsJSON(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	harness.Contains(t, "address", s.URL, "http://127.0.0.1:")
	status, body := call(t, http.MethodGet, s.URL+"/healthz", "", "")
	harness.Equal(t, "status", status, http.StatusOK)
	harness.Equal(t, "body", body, `{"ok":true}`+"\n")

	s.Bot.Ask(owner, "hello")
	s.Stop()
	harness.Equal(t, "standard output", s.Gateway.Stdout(), "")
	for line := range strings.Lines(s.Gateway.Stderr()) {
		var entry struct{ Level string }
		if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Level != "INFO" {
			t.Errorf("want only JSON lines at INFO, got %s", line)
		}
	}
}

func TestWebhookRefusesWhatTelegramDidNotSend(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	other := s.AddBot("other")
	s.Start()
	webhook, update := s.URL+s.Bot.Path(), string(s.Bot.DM(owner, "forged").JSON())
	for name, c := range map[string]struct {
		url, secret, body string
		want              int
	}{
		"no secret":          {webhook, "", update, http.StatusUnauthorized},
		"wrong secret":       {webhook, "guess", update, http.StatusUnauthorized},
		"other bot's secret": {webhook, other.Secret, update, http.StatusUnauthorized},
		"unknown account":    {webhook + "x", s.Bot.Secret, update, http.StatusNotFound},
		"not JSON":           {webhook, s.Bot.Secret, "{", http.StatusBadRequest},
		"oversized":          {webhook, s.Bot.Secret, update + strings.Repeat(" ", ingress.MaxBodyBytes+1-len(update)), http.StatusRequestEntityTooLarge},
		"not a message":      {webhook, s.Bot.Secret, `{"update_id": 99, "poll": {}}`, http.StatusOK},
	} {
		status, _ := call(t, http.MethodPost, c.url, c.secret, c.body)
		harness.Equal(t, name, status, c.want)
	}
	s.Bot.Ask(owner, "genuine")
	harness.Are(t, "model requests", s.Asked(), "genuine")
}

func TestBotsShareAWebhookPortAndPath(t *testing.T) {
	t.Parallel()
	port := harness.FreePort(t)
	s := harness.New(t, fmt.Sprintf(`{channels: {telegram: {webhookPort: %d, webhookPath: "/in"}}}`, port))
	bots := []*harness.Bot{s.Bot, s.AddBot("second")}
	s.Bot.Script("setWebhook", telegrammock.ServerError())
	s.Start()
	for _, bot := range bots {
		webhook := bot.WaitWebhook()
		harness.Equal(t, "registered address", webhook.URL, "https://gateway.example/telegram")
		status, _ := call(t, http.MethodPost, fmt.Sprintf("http://127.0.0.1:%d/in", port), webhook.Secret, string(bot.DM(owner, bot.Account).JSON()))
		harness.Equal(t, "status", status, http.StatusOK)
		harness.Equal(t, "reply", bot.WaitMessages(1)[0].Text, "re: "+bot.Account)
	}
}

func TestRevokedTokenStopsOnlyItsOwnBot(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.Polling, `{channels: {telegram: {accounts: {revoked: {botToken: "1:no-longer-valid"}}}}}`)
	s.Start()
	harness.Contains(t, "log", s.Gateway.WaitLog("the account has stopped"), "revoked", "@BotFather")
	s.Bot.Push(s.Bot.DM(owner, "hello"))
	harness.Equal(t, "reply", s.Bot.WaitMessages(1)[0].Text, "re: hello")
}

func TestSecondGatewayIsToldWhoOwnsTheState(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	second := s.Spawn("gateway")
	harness.Equal(t, "exit status", second.Wait(), 1)
	harness.Contains(t, "message", second.Stderr(), fmt.Sprintf("spiny gateway (process %d)", s.Gateway.PID()), "--state-dir")
	harness.Equal(t, "first gateway's reply", s.Bot.Ask(owner, "hello"), "re: hello")
}

func TestTakenPortNamesTheSetting(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	taken := s.Model.URL()[strings.LastIndex(s.Model.URL(), ":")+1:]
	p := s.Spawn("gateway", "--port", taken)
	harness.Equal(t, "exit status", p.Wait(), 1)
	harness.Contains(t, "message", p.Stderr(), taken, "gateway.port")
}
