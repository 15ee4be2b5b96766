// Command lambda is the runner stage behind the turn queue.
package main

import (
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/function"
)

func main() {
	env := function.Env("runner", deploy.Everything)
	function.Consume(platform.Consumer{Queue: env.Platform.Turns, Handle: runner.New(env).Handle, Log: env.Log})
}
