// Command lambda is the runner stage behind the queues of both lanes.
package main

import (
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform/aws/function"
)

func main() {
	env := function.Env("runner", deploy.Everything)
	function.ConsumeLanes(env, runner.New(env).Handle)
}
