// Command lambda is the sandboxes' broker behind a Function URL.
package main

import (
	"github.com/spiny-gateway/spiny/functions/sandbox"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform/aws/function"
)

func main() {
	env := function.Env("sandbox", deploy.Channels)
	function.Serve(sandbox.New(env), env.Log)
}
