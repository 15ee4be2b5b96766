// Package accounts turns a config's accounts into adapters, for every channel.
package accounts

import (
	"net/http"

	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

type (
	// Set is the accounts of one config.
	Set = adapter.Set
	// Login is an account that is switched on.
	Login = adapter.Login
	// Hook is where the config puts an account's webhook.
	Hook = chat.Webhook
	// Connection says when an account needs an always-on connection.
	Connection = chat.Connection
)

const (
	// Never is for an account whose messages all come by webhook.
	Never = chat.Never
	// Locally is for one that connects only for want of a public address, which a stack has.
	Locally = chat.Locally
	// Always is for one whose messages come no other way.
	Always = chat.Always
)

// For returns a function that gives a config's accounts. An account keeps its adapter for as long as
// its settings stay the same.
func For(p platform.Platform, client *http.Client) func(*config.Config) *Set {
	return adapter.For(p, client, makers.All())
}
