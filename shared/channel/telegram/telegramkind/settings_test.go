package telegramkind_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func withTelegram(settings string) string {
	return `{session: {dmScope: "per-peer"}, channels: {telegram: {` + settings + `}}}`
}

// bots lists each account with its token or "off", and stars the default one.
func bots(cfg *config.Config) string {
	var out []string
	channel := cfg.Channels[ids.Telegram]
	for _, account := range channel.Accounts {
		text := string(account.ID) + "=off"
		if account.Enabled {
			text = string(account.ID) + "=" + account.Telegram.BotToken.Reveal()
		}
		if account.ID == channel.DefaultAccount {
			text = "*" + text
		}
		out = append(out, text)
	}
	return strings.Join(out, " ")
}

func TestWhichAccountGetsWhichToken(t *testing.T) {
	h := configtest.NewHome(t, "TELEGRAM_BOT_TOKEN=env", "OFF=false")
	cfg, _ := config.Load(h.Options())
	configtest.Equal(t, "*default=env", bots(cfg))
	cfg, _ = h.Load(`{channels: {telegram: false}}`)
	configtest.Equal(t, "*default=off", bots(cfg))
	cfg, _ = h.Load(`{}`)
	configtest.Equal(t, "", bots(cfg))

	for settings, want := range map[string]string{
		``:                                   "*default=env",
		`botToken: "top"`:                    "*default=top",
		`botToken: "${UNSET}"`:               "*default=off",
		`botToken: "<paste here>"`:           "*default=off",
		`enabled: "${OFF}"`:                  "*default=off",
		`enabled: "${UNSET}"`:                "*default=off",
		`apiRoot: "${UNSET}/x"`:              "*default=off",
		`webhookUrl: "https://${UNSET}"`:     "*default=off",
		`accounts: {b: {}, a: {}}`:           "*a=env b=off",
		`botToken: "top", accounts: {a: {}}`: "*a=top",
		`defaultAccount: "B", accounts: {a: {}, b: {}}`:                       "a=off *b=env",
		`botToken: "top", accounts: {a: {botToken: "own"}}`:                   "a=own *default=top",
		`accounts: {a: {botToken: "same"}, default: {botToken: "same"}}`:      "a=off *default=same",
		`enabled: false, accounts: {a: {enabled: true, tokenFile: "absent"}}`: "*a=off",
		`webhookUrl: "https://example.com", webhookSecret: "${UNSET}"`:        "*default=off",
	} {
		cfg, _ := h.Load(withTelegram(settings))
		if got := bots(cfg); got != want {
			t.Errorf("%s: got %s, want %s", settings, got, want)
		}
	}
}

func TestAccessIsInherited(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{session: {dmScope: "per-peer"}, channels: {defaults: {groupPolicy: "open"}, telegram: {
		dmPolicy: "allowlist", allowFrom: [9007199254740993, "TG:5", "telegram:@Owner", "Guest_1"],
		groups: {"*": true, "-1": false, "-2": {requireMention: false, systemPrompt: "Be brief.", topics: {"7": {allowFrom: []}}}},
		accounts: {a: {botToken: "1:a"}, b: {botToken: "2:b", dm: {policy: "open", allowFrom: "*"}, groupAllowFrom: [1], groups: {}}},
	}}}`)
	configtest.Equal(t, nil, warnings)
	senders := []string{"9007199254740993", "5", "@owner", "@guest_1"}
	accounts := cfg.Channels[ids.Telegram].Accounts
	configtest.Equal(t, config.Access{
		DMPolicy: config.PolicyAllowlist, AllowFrom: senders, GroupPolicy: config.PolicyOpen, GroupAllowFrom: senders, RequireMention: true,
		Groups: map[ids.Chat]config.Group{
			"*": {Enabled: new(true)}, "-1": {Enabled: new(false)},
			"-2": {RequireMention: new(false), SystemPrompt: "Be brief."}, "-2:topic:7": {AllowFrom: []string{}},
		},
	}, accounts[0].Access)
	configtest.Equal(t, config.Access{
		DMPolicy: config.PolicyOpen, AllowFrom: []string{"*"}, GroupPolicy: config.PolicyOpen, GroupAllowFrom: []string{"1"},
		RequireMention: true, Groups: map[ids.Chat]config.Group{},
	}, accounts[1].Access)
}

func TestAccessThatCannotBeUnderstoodDenies(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(withTelegram(`botToken: "1:a", dmPolicy: "opne", groupPolicy: "${UNSET}",
		allowFrom: ["*${UNSET}", "", true, "1"], groupAllowFrom: "${UNSET}", requireMention: "never",
		groups: {"-1": {enabled: "${UNSET}", groupPolicy: "pairing", allowFrom: ["${UNSET}"]}}`))
	configtest.Equal(t, config.Access{
		DMPolicy: config.PolicyDisabled, AllowFrom: []string{"1"}, GroupPolicy: config.PolicyDisabled, GroupAllowFrom: []string{},
		RequireMention: true, Groups: map[ids.Chat]config.Group{"-1": {Enabled: new(false), Policy: config.PolicyDisabled, AllowFrom: []string{}}},
	}, cfg.Channels[ids.Telegram].Accounts[0].Access)
	configtest.WantFinding(t, warnings, "channels.telegram.dmPolicy", "read as disabled")
	configtest.WantFinding(t, warnings, "channels.telegram.allowFrom[0]", "UNSET is not set")

	_, warnings = configtest.NewHome(t).Load(withTelegram(`botToken: "1:a", dmPolicy: "open"`))
	configtest.WantFinding(t, warnings, "channels.telegram.dmPolicy", `needs "*"`)
}

func TestWebhooks(t *testing.T) {
	h := configtest.NewHome(t)
	for settings, want := range map[string]string{
		`webhookUrl: "https://example.com/"`:       "127.0.0.1:8787/telegram-webhook",
		`webhookUrl: "https://example.com/in?x=1"`: "127.0.0.1:8787/in",
		`webhookUrl: "https://example.com/in", webhookPath: "own", webhookHost: "0.0.0.0", webhookPort: "81"`: "0.0.0.0:81/own",
	} {
		cfg, _ := h.Load(withTelegram(settings + `, accounts: {a: {botToken: "a", webhookSecret: "a"}, b: {botToken: "b", webhookSecret: "b"}}`))
		account, enabled := cfg.Account(ids.Telegram, "b")
		configtest.Equal(t, true, enabled)
		configtest.Equal(t, want, fmt.Sprintf("%s:%d%s", account.Telegram.WebhookHost, account.Telegram.WebhookPort, account.Telegram.WebhookPath))
	}
	for _, tc := range []struct{ settings, path, want string }{
		{`botToken: "a"`, "webhookUrl", "needs a webhookSecret"},
		{`botToken: "a", webhookSecret: "has spaces"`, "webhookSecret", "1 to 256"},
		{`webhookSecret: "s", accounts: {a: {botToken: "a"}, b: {botToken: "b"}}`, "accounts.b", "cannot be told apart"},
	} {
		configtest.WantFinding(t, h.Refuse(withTelegram(`webhookUrl: "https://example.com", `+tc.settings)), "channels.telegram."+tc.path, tc.want)
	}
}
