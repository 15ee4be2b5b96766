// Command lambda is the sandboxes' broker behind a Function URL.
package main

import (
	"github.com/spiny-gateway/spiny/functions/sandbox"
	"github.com/spiny-gateway/spiny/internal/function"
	"github.com/spiny-gateway/spiny/shared/deploy"
)

func main() {
	env := function.Env("sandbox", deploy.Channels, nil)
	function.Serve(sandbox.New(env), env.Log)
}
