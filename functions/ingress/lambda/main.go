// Command lambda is the ingress stage behind a Function URL.
package main

import (
	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform/aws/function"
)

func main() {
	env := function.Env("ingress", deploy.Channels)
	function.Serve(ingress.New(env), env.Log)
}
