// Package adapter turns a config's accounts into adapters. It links none itself: a program says which
// it runs by the [Maker]s that it passes.
package adapter

import (
	"encoding/json"
	"net/http"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Maker is the heavy half of a channel that sends over HTTP.
type Maker struct {
	Channel ids.Channel
	// Open makes an account's adapter, without I/O.
	Open func(config.Account, Surroundings) channel.Account
	// Manifest, if set, describes an app for the service to create.
	Manifest func(ManifestRequest) (json.RawMessage, error)
}

// Surroundings is what an adapter may use besides its own account.
type Surroundings struct {
	Table platform.Table
	HTTP  *http.Client
	// Siblings holds the accounts that share this one's webhook, itself included, on a channel that
	// has the trait SharesWebhook.
	Siblings []config.Account
}

// ManifestRequest asks for the description of an app.
type ManifestRequest struct {
	// Account has no settings if the config does not have the channel yet, since the app is made first.
	Account config.Account
	// Address is the public address that the owner gave, and StackURL the account's webhook on the
	// stack that the command acts on. Either may be empty.
	Address, StackURL string
}

// Login is an account that is switched on.
type Login struct {
	Config  config.Account
	Adapter channel.Account
	// Hook is zero unless the config places the account's webhook itself.
	Hook chat.Webhook
	// Connection says whether the account needs its [channel.Connector], or its link, to run.
	Connection chat.Connection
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

// accountsOn returns the settings of a channel's logins.
func (s *Set) accountsOn(name ids.Channel) (accounts []config.Account) {
	for _, login := range s.Logins {
		if login.Config.Channel == name {
			accounts = append(accounts, login.Config)
		}
	}
	return accounts
}
