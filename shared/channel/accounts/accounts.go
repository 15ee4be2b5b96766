// Package accounts turns a config's accounts into adapters. It alone knows every channel.
package accounts

import (
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/telegram"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Login is an account that is switched on.
type Login struct {
	Config  config.Account
	Adapter channel.Account
	// Hook is zero for an account that the local gateway serves through its connector.
	Hook Hook
}

// Hook is where the config puts an account's webhook.
type Hook struct {
	// URL is the public address, Listen the local one, and Path the route there.
	URL, Listen, Path string
}

// Path is the account's route on every gateway, whatever the config says.
func (l Login) Path() string {
	return "/channels/" + string(l.Config.Channel) + "/" + string(l.Config.ID)
}

// Set is the accounts of one config.
type Set struct {
	Logins   []Login
	terminal terminal.Account
}

// For returns a function that gives a config's accounts, made once for each config.
func For(p platform.Platform, client *http.Client) func(*config.Config) *Set {
	return config.Derive(func(cfg *config.Config) *Set {
		set := &Set{terminal: terminal.Account{Platform: p}}
		for _, name := range slices.Sorted(maps.Keys(cfg.Channels)) {
			for _, account := range cfg.Channels[name].Accounts {
				if account.Enabled {
					set.Logins = append(set.Logins, open(account, client))
				}
			}
		}
		return set
	})
}

func open(account config.Account, client *http.Client) Login {
	login := Login{Config: account, Adapter: telegram.New(account, client)}
	if t := account.Telegram; t.WebhookURL != "" {
		login.Hook = Hook{URL: t.WebhookURL, Path: t.WebhookPath, Listen: net.JoinHostPort(t.WebhookHost, strconv.Itoa(t.WebhookPort))}
	}
	return login
}

// Find returns an account's adapter.
func (s *Set) Find(name ids.Channel, id ids.Account) (channel.Account, bool) {
	if name == ids.Terminal {
		return s.terminal, true
	}
	for _, login := range s.Logins {
		if login.Config.Channel == name && login.Config.ID == id {
			return login.Adapter, true
		}
	}
	return nil, false
}
