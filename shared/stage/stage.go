// Package stage is what every stage is given to work with, on any platform. It links the adapter of
// every channel.
package stage

import (
	"log/slog"
	"net/http"

	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Env is a stage's view of the world: its Platform, Config, Accounts, HTTP client, Log and clock.
type Env = stage.Env

// NewEnv returns an environment with the real clock and network.
func NewEnv(p platform.Platform, source config.Source, log *slog.Logger) Env {
	return stage.NewEnv(p, source, log, makers.All())
}

// NewHTTPClient returns a client for chat services and models. Each call sets its own deadline.
func NewHTTPClient() *http.Client { return stage.NewHTTPClient() }
