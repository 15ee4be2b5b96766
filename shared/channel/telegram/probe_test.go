package telegram

import (
	"cmp"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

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
	testkit.Must(t, bot.Register(t.Context(), "https://other.test/hook"))
	expect(ours, "on other.test")
	expect("", "on other.test")

	testkit.Must(t, bot.Register(t.Context(), ours))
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
