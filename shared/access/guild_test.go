package access_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

func TestGuildRules(t *testing.T) {
	guilds := map[ids.Guild]config.Guild{
		"all":    {},
		"off":    {Group: config.Group{Enabled: new(false)}, Channels: map[ids.Chat]config.Group{"a": {Enabled: new(true)}}},
		"nobody": {Group: config.Group{AllowFrom: []string{}}},
		"staff": {
			Group:    config.Group{AllowFrom: []string{"owner"}, Roles: []ids.Role{"admin"}},
			Channels: map[ids.Chat]config.Group{"a": {}, "lobby": {AllowFrom: []string{"*"}}, "shut": {Enabled: new(false)}},
		},
	}
	for name, c := range map[string]struct {
		guild           ids.Guild
		channel, thread ids.Chat
		user            ids.User
		role            ids.Role
		allowlist, open bool
	}{
		"listed guild":      {"all", "x", "", "stranger", "", true, true},
		"unlisted guild":    {"other", "x", "", "owner", "", false, true},
		"guild is off":      {"off", "a", "", "owner", "", false, false},
		"empty users":       {"nobody", "a", "", "owner", "", false, false},
		"user":              {"staff", "a", "", "owner", "", true, true},
		"role":              {"staff", "a", "", "stranger", "admin", true, true},
		"neither":           {"staff", "a", "", "stranger", "guest", false, false},
		"unlisted channel":  {"staff", "x", "", "owner", "", false, false},
		"channel's users":   {"staff", "lobby", "", "stranger", "", true, true},
		"thread":            {"staff", "lobby", "t", "stranger", "", true, true},
		"thread of one off": {"staff", "shut", "t", "owner", "", false, false},
	} {
		o := message.Origin{Guild: c.guild, Roles: []ids.Role{c.role}, Peer: message.Peer{Kind: message.Channel, ID: c.channel}}
		if c.thread != "" {
			o.Parent, o.Peer.ID = o.Peer, c.thread
		}
		for policy, want := range map[config.Policy]bool{config.PolicyAllowlist: c.allowlist, config.PolicyOpen: c.open, config.PolicyDisabled: false} {
			got := access.Admit(config.Access{GroupPolicy: policy, Guilds: guilds}, message.Inbound{Origin: o, Sender: message.Sender{ID: c.user}})
			if (got.Decision == access.Allow) != want {
				t.Errorf("%s under %s: %+v", name, policy, got)
			}
		}
	}
}
