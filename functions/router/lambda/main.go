// Command lambda is the router stage behind the inbound queue.
package main

import (
	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/function"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func main() {
	env := function.Env("router", deploy.Channels, makers.All())
	function.Consume(platform.Consumer{Queue: env.Platform.Inbound, Handle: router.New(env).Handle, Log: env.Log})
}
