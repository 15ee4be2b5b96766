package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func withTokenReference(reference string) string {
	return `{channels: {telegram: {botToken: {` + reference + `}}}, secrets: {defaults: {file: "json"}, providers: {
		json: {source: "file", path: "secrets.json"}, one: {source: "file", path: "~/one", mode: "singleValue"},
		lost: {source: "file", path: "absent"}, raw: {source: "file", path: "~/one"},
		few: {source: "env", allowlist: ["OTHER"]}, vault: {source: "exec", command: "vault"}}}}`
}

func TestSecretReferences(t *testing.T) {
	h := configtest.NewHome(t, "BOT=1:env").Write(".openclaw/secrets.json", `{"a/b": {"list": ["1:json"]}}`).Write("one", "1:single\r\n")
	for reference, want := range map[string]string{
		`source: "env", provider: "default", id: "BOT"`: "1:env",
		`source: "file", id: "/a~1b/list/0"`:            "1:json",
		`source: "file", provider: "one", id: "value"`:  "1:single",
		`source: "env", id: "UNSET"`:                    "off",
		`source: "exec", provider: "vault", id: "bot"`:  "off",
	} {
		cfg, warnings := h.Load(withTokenReference(reference))
		got := "off"
		if account, enabled := cfg.Account(ids.Telegram, ids.DefaultAccount); enabled {
			got = account.Telegram.BotToken.Reveal()
		}
		configtest.Equal(t, want, got)
		configtest.WantFinding(t, warnings, "secrets.providers.vault", "not supported")
		if want == "off" {
			configtest.WantFinding(t, warnings, "channels.telegram.botToken", "switched off")
		}
	}
	for _, tc := range []struct{ reference, path, want string }{
		{`id: "BOT"`, "channels.telegram.botToken", "needs source"},
		{`source: "env", provider: "few", id: "BOT"`, "channels.telegram.botToken", "not in secrets.providers.few.allowlist"},
		{`source: "env", provider: "json", id: "BOT"`, "channels.telegram.botToken", `no env provider named "json"`},
		{`source: "file", id: "/a~1b/list/1"`, "channels.telegram.botToken", "JSON pointer"},
		{`source: "file", provider: "lost", id: "/a"`, "secrets.providers.lost.path", "cannot read"},
		{`source: "file", provider: "raw", id: "value"`, "secrets.providers.raw", "singleValue"},
	} {
		configtest.WantFinding(t, h.Refuse(withTokenReference(tc.reference)), tc.path, tc.want)
	}
}

func TestNoCredentialIsShown(t *testing.T) {
	h := configtest.NewHome(t, "OPENAI_API_KEY=MARKER-env", "OPENCLAW_GATEWAY_TOKEN=MARKER-gateway", "GH_TOKEN_OPS=MARKER-variable", "REF=MARKER-ref").
		Write(".openclaw/.env", "MARKER-malformed line\nUNUSED_SECRET=MARKER-dotenv").Write("token", "MARKER-file")
	cfg, warnings := h.Load(`{
		gateway: {auth: {password: {source: "env", id: "REF"}}},
		tools: {env: {X: "prefix ${GH_TOKEN_OPS}"}},
		channels: {slack: {appToken: "MARKER-slack"}, telegram: {tokenFile: "~/token", webhookSecret: "MARKER-webhook", defaultAccount: "${GH_TOKEN_OPS}"}},
		models: {providers: {p: {baseUrl: "https://u:MARKER-url@example.com", apiKey: "MARKER-key",
			headers: {"X-Custom": "Bearer MARKER-header", "Content-Type": "application/json"}}}},
	}`)
	if shown := fmt.Sprintf("%+v %+v", warnings, cfg.Channels["telegram"].Accounts[0].Telegram); strings.Contains(shown, "MARKER") {
		t.Errorf("a credential shows in %s", shown)
	}
	for name := range strings.FieldsSeq("env gateway variable ref dotenv file slack webhook url key header") {
		if got := cfg.Redactor.Redact("MARKER-" + name); strings.Contains(got, "MARKER") {
			t.Errorf("%s is not masked", got)
		}
	}
	configtest.Equal(t, "application/json", cfg.Redactor.Redact("application/json"))

	for _, settings := range []string{
		`botToken: MARKER`, `botToken: 1:MARKER`, `botToken: "MARKER`, `botToken: "MARKER/"`, `botToken: ["MARKER"]`, `tokenFile: "1:MARKER"`,
		`botToken: {source: "env", id: "1:MARKER"}`, `botToken: "a", webhookUrl: "https://example.com", webhookSecret: "MARKER!"`,
		`botToken: "a", apiRoot: "MARKER"`, `botTokn: "MARKER"`,
	} {
		_, report := config.Load(configtest.NewHome(t).Write(configtest.File, `{channels: {telegram: {`+settings+`}}}`).Options())
		if shown := fmt.Sprint(report.Errors, report.Warnings); shown == "[] []" || strings.Contains(shown, "MARKER") {
			t.Errorf("%s: got %s", settings, shown)
		}
	}
}

func TestAGatewayTokenThatCannotBeFoundIsReported(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{gateway: {auth: {token: {source: "env", id: "MY_TOKEN"}}}}`)
	configtest.Equal(t, true, cfg.Gateway.Token.IsZero())
	configtest.WantFinding(t, warnings, "gateway.auth.token", "MY_TOKEN is not set")
}
