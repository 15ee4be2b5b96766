package slackkind_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func TestSlackEnvironmentServesOnlyTheDefaultAccount(t *testing.T) {
	cfg, warnings := configtest.NewHome(t, "SLACK_BOT_TOKEN=xoxb-from-env", "SLACK_APP_TOKEN=xapp-from-env").Load(`{channels: {slack: {
		accounts: {default: {}, other: {}, twin: {botToken: "xoxb-of-twin", appToken: "xapp-from-env"}},
	}}}`)
	var on []bool
	for _, account := range cfg.Channels[ids.Slack].Accounts {
		on = append(on, account.Enabled)
	}
	configtest.Equal(t, []bool{true, false, false}, on)
	configtest.WantFinding(t, warnings, "channels.slack.accounts.other", "no botToken")
	configtest.WantFinding(t, warnings, "channels.slack.accounts.twin", "same appToken")
}

func TestSlackOpenPolicyClosesOnlyForARestrictionByName(t *testing.T) {
	for key, open := range map[string]bool{"C1": true, "general": false} {
		cfg, warnings := configtest.NewHome(t).Load(`{channels: {slack: {groupPolicy: "open", channels: {` + key + `: {allow: false}}}}}`)
		_, got := cfg.Channels[ids.Slack].Accounts[0].Access.Groups[config.Any]
		configtest.Equal(t, open, got)
		if !open {
			configtest.WantFinding(t, warnings, "channels.slack.channels.general", "names are not looked up")
		}
	}
}
