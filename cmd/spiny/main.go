// Command spiny runs and operates a multi-agent chat gateway.
package main

import (
	"os"

	"github.com/spiny-gateway/spiny/cmd/spiny/internal/cli"
)

func main() { os.Exit(cli.Main()) }
