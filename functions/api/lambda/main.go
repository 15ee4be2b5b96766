// Command lambda is the api stage behind a streaming Function URL and a WebSocket API.
package main

import (
	"context"
	"os"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/functions/api/internal/relay"
	"github.com/spiny-gateway/spiny/internal/function"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform/aws"
	"github.com/spiny-gateway/spiny/shared/platform/aws/apigateway"
)

func main() {
	env := function.Env("api", deploy.Channels, nil)
	cfg, err := aws.LoadConfig(context.Background(), "api")
	if err != nil {
		env.Log.Error("cannot start", "err", err)
		os.Exit(1)
	}
	server := api.New(env)
	function.Stream(server, relay.New(env, server, apigateway.New(cfg)).Handle, env.Log)
}
