// Command lambda is the ingress stage behind a Function URL.
package main

import (
	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/function"
	"github.com/spiny-gateway/spiny/shared/deploy"
)

func main() {
	env := function.Env("ingress", deploy.Channels, makers.All())
	function.Serve(ingress.New(env), env.Log)
}
