package discordkind_test

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestDiscordSettingsSurviveExport(t *testing.T) {
	h := configtest.NewHome(t, "DISCORD_BOT_TOKEN=Bot main.token.value")
	loaded, warnings := h.Load(`{channels: {discord: {
		publicKey: "` + strings.Repeat("ab", 32) + `", dm: {enabled: false, allowFrom: ["discord:1", "<@!2>", "Some.One"]},
		guilds: {"10": {users: [123456789012345678], roles: ["<@&7>"], channels: {"20": {allow: true, requireMention: false}, general: true}}},
		accounts: {default: {}, bare: {}, keyless: {token: "other.token.value", slashCommandsOnly: true}, twin: {token: "main.token.value"}},
	}}}`)
	configtest.WantFinding(t, warnings, "channels.discord.guilds.10.channels.general", "use its id")
	configtest.WantFinding(t, warnings, "channels.discord.accounts.twin", "same token")
	_, snapshot, report := config.Export(h.Options())
	if err := report.Err(); err != nil {
		t.Fatal(err)
	}
	imported, err := config.Import(snapshot, secret.Value{})
	if err != nil {
		t.Fatal(err)
	}
	for _, cfg := range []*config.Config{loaded, imported} {
		for _, account := range cfg.Channels[ids.Discord].Accounts {
			configtest.Equal(t, account.ID == ids.DefaultAccount, account.Enabled)
		}
		account, _ := cfg.Account(ids.Discord, ids.DefaultAccount)
		configtest.Equal(t, "main.token.value", account.Discord.Token.Reveal())
		configtest.Equal(t, strings.Repeat("\xab", 32), string(account.Discord.PublicKey))
		configtest.Equal(t, config.Access{
			DMPolicy: config.PolicyDisabled, AllowFrom: []string{"1", "2", "@some.one"}, GroupPolicy: config.PolicyAllowlist, RequireMention: true,
			Guilds: map[ids.Guild]config.Guild{"10": {
				Group:    config.Group{AllowFrom: []string{"123456789012345678"}, Roles: []ids.Role{"7"}},
				Channels: map[ids.Chat]config.Group{"20": {Enabled: new(true), RequireMention: new(false)}, "general": {Enabled: new(true)}},
			}},
		}, account.Access)
	}
}

func TestDiscordTokenFileBesideAccountsIsAnAccount(t *testing.T) {
	h := configtest.NewHome(t).Write(".openclaw/token", "first-token")
	cfg, _ := h.Load(`{channels: {discord: {tokenFile: "token", accounts: {work: {token: "second-token"}}}}}`)
	var tokens []string
	for _, account := range cfg.Channels["discord"].Accounts {
		tokens = append(tokens, string(account.ID)+"="+account.Discord.Token.Reveal())
	}
	configtest.Equal(t, []string{"default=first-token", "work=second-token"}, tokens)
}
