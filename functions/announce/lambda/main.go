// Command lambda is the announce stage, behind the state machine and its rules.
package main

import (
	"github.com/spiny-gateway/spiny/functions/announce"
	"github.com/spiny-gateway/spiny/internal/function"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform/aws/ecs"
)

func main() {
	env := function.Env("announce", deploy.Channels, nil, ecs.Sandboxes("announce"))
	function.Step(announce.New(env).Step, env.Log)
}
