//go:build emulator

package localstack

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// It changes the config, so it runs alone.
func TestSlackEventPassesThroughTheStack(t *testing.T) {
	s, app := use(t, agent{id: "main"}), slackmock.New(t).AddApp("spiny")
	s.Configure(`{channels: {slack: `+forFunctions(app.Config("http"))+`}}`, `{channels: {slack: {channels: {C1: {allow: true}}}}}`)
	s.Run(onStack("push")...)
	defer func() {
		s.Configure(`{channels: {slack: null}}`)
		s.Run(onStack("push")...)
	}()
	shared.restartFunctions(t)
	const path = "/channels/slack/default"
	harness.Contains(t, "manifest", s.Run(onStack("channels", "manifest", "slack")...), path)

	post := func(as *slackmock.App, e slackmock.Event, want int) {
		status, err := as.Post(s.URL+path, e)
		testkit.Must(t, err)
		harness.Equal(t, "status", status, want)
	}
	first, last := app.Mention("C1", "U1", "café ☕"), app.Mention("C1", "U1", "last on Slack")
	first.Thread, last.Thread = "17.5", "17.5"
	post(app.AddApp("other"), first, http.StatusUnauthorized)
	for _, e := range []slackmock.Event{first.AsAppMention(), first, last} {
		post(app, e, http.StatusOK)
	}
	s.Await(last.Key("default"), trace.Delivered)

	var replies []string
	for _, m := range app.Messages() {
		replies = append(replies, m.Thread+" "+m.Text)
	}
	harness.Are(t, "replies", replies, "17.5 re: @U0BOT1 café ☕", "17.5 re: @U0BOT1 last on Slack")
	harness.Lacks(t, "the stores", fmt.Sprint(shared.objects(t, ""), shared.items(t)), app.BotToken, app.SigningSecret)
}
