package config_test

import (
	"fmt"
	"strings"
	"testing"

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
	h := newHome(t, "TELEGRAM_BOT_TOKEN=env", "OFF=false")
	cfg, _ := config.Load(h.options())
	equal(t, "*default=env", bots(cfg))
	cfg, _ = h.load(`{channels: {telegram: false}}`)
	equal(t, "*default=off", bots(cfg))
	cfg, _ = h.load(`{}`)
	equal(t, "", bots(cfg))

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
		cfg, _ := h.load(withTelegram(settings))
		if got := bots(cfg); got != want {
			t.Errorf("%s: got %s, want %s", settings, got, want)
		}
	}
}

func TestAccessIsInherited(t *testing.T) {
	cfg, warnings := newHome(t).load(`{session: {dmScope: "per-peer"}, channels: {defaults: {groupPolicy: "open"}, telegram: {
		dmPolicy: "allowlist", allowFrom: [9007199254740993, "TG:5", "telegram:@Owner", "Guest_1"],
		groups: {"*": true, "-1": false, "-2": {requireMention: false, systemPrompt: "Be brief.", topics: {"7": {allowFrom: []}}}},
		accounts: {a: {botToken: "1:a"}, b: {botToken: "2:b", dm: {policy: "open", allowFrom: "*"}, groupAllowFrom: [1], groups: {}}},
	}}}`)
	equal(t, nil, warnings)
	senders := []string{"9007199254740993", "5", "@owner", "@guest_1"}
	accounts := cfg.Channels[ids.Telegram].Accounts
	equal(t, config.Access{
		DMPolicy: config.PolicyAllowlist, AllowFrom: senders, GroupPolicy: config.PolicyOpen, GroupAllowFrom: senders, RequireMention: true,
		Groups: map[ids.Chat]config.Group{
			"*": {Enabled: new(true)}, "-1": {Enabled: new(false)},
			"-2": {RequireMention: new(false), SystemPrompt: "Be brief."}, "-2:topic:7": {AllowFrom: []string{}},
		},
	}, accounts[0].Access)
	equal(t, config.Access{
		DMPolicy: config.PolicyOpen, AllowFrom: []string{"*"}, GroupPolicy: config.PolicyOpen, GroupAllowFrom: []string{"1"},
		RequireMention: true, Groups: map[ids.Chat]config.Group{},
	}, accounts[1].Access)
}

func TestAccessThatCannotBeUnderstoodDenies(t *testing.T) {
	cfg, warnings := newHome(t).load(withTelegram(`botToken: "1:a", dmPolicy: "opne", groupPolicy: "${UNSET}",
		allowFrom: ["*${UNSET}", "", true, "1"], groupAllowFrom: "${UNSET}", requireMention: "never",
		groups: {"-1": {enabled: "${UNSET}", groupPolicy: "pairing", allowFrom: ["${UNSET}"]}}`))
	equal(t, config.Access{
		DMPolicy: config.PolicyDisabled, AllowFrom: []string{"1"}, GroupPolicy: config.PolicyDisabled, GroupAllowFrom: []string{},
		RequireMention: true, Groups: map[ids.Chat]config.Group{"-1": {Enabled: new(false), Policy: config.PolicyDisabled, AllowFrom: []string{}}},
	}, cfg.Channels[ids.Telegram].Accounts[0].Access)
	wantFinding(t, warnings, "channels.telegram.dmPolicy", "read as disabled")
	wantFinding(t, warnings, "channels.telegram.allowFrom[0]", "UNSET is not set")

	_, warnings = newHome(t).load(withTelegram(`botToken: "1:a", dmPolicy: "open"`))
	wantFinding(t, warnings, "channels.telegram.dmPolicy", `needs "*"`)
}

func TestWebhooks(t *testing.T) {
	h := newHome(t)
	for settings, want := range map[string]string{
		`webhookUrl: "https://example.com/"`:       "127.0.0.1:8787/telegram-webhook",
		`webhookUrl: "https://example.com/in?x=1"`: "127.0.0.1:8787/in",
		`webhookUrl: "https://example.com/in", webhookPath: "own", webhookHost: "0.0.0.0", webhookPort: "81"`: "0.0.0.0:81/own",
	} {
		cfg, _ := h.load(withTelegram(settings + `, accounts: {a: {botToken: "a", webhookSecret: "a"}, b: {botToken: "b", webhookSecret: "b"}}`))
		account, enabled := cfg.Account(ids.Telegram, "b")
		equal(t, true, enabled)
		equal(t, want, fmt.Sprintf("%s:%d%s", account.Telegram.WebhookHost, account.Telegram.WebhookPort, account.Telegram.WebhookPath))
	}
	for _, tc := range []struct{ settings, path, want string }{
		{`botToken: "a"`, "webhookUrl", "needs a webhookSecret"},
		{`botToken: "a", webhookSecret: "has spaces"`, "webhookSecret", "1 to 256"},
		{`webhookSecret: "s", accounts: {a: {botToken: "a"}, b: {botToken: "b"}}`, "accounts.b", "cannot be told apart"},
	} {
		wantFinding(t, h.refuse(withTelegram(`webhookUrl: "https://example.com", `+tc.settings)), "channels.telegram."+tc.path, tc.want)
	}
}

func TestUnsupportedChannelKeepsItsAccountsForRouting(t *testing.T) {
	cfg, warnings := newHome(t).load(`{channels: {feishu: {defaultAccount: "z", accounts: {z: {appId: 1}, A: {}}}},
		bindings: [{agentId: "main", match: {channel: "feishu"}}]}`)
	equal(t, "z", cfg.Bindings[0].Account)
	equal(t, "a", cfg.Channels["feishu"].Accounts[0].ID)
	_, enabled := cfg.Account("feishu", "z")
	equal(t, false, enabled)
	wantFinding(t, warnings, "channels.feishu", "not supported")
}
