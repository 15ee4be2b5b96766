// Command spiny runs and operates a multi-agent chat gateway.
package main

import (
	"os"
	"path/filepath"

	"github.com/spiny-gateway/spiny/cmd/spiny/internal/cli"
	"github.com/spiny-gateway/spiny/internal/browser/chromium"
	"github.com/spiny-gateway/spiny/internal/worker"
)

func main() {
	// Local sandboxes run this same binary as their worker, which reads no config and no state.
	if filepath.Base(os.Args[0]) == "spiny-worker" || len(os.Args) > 1 && os.Args[1] == "worker" {
		os.Exit(worker.Main(os.Args[1:], worker.Subcommand{Name: "browser", Run: chromium.Run}))
	}
	os.Exit(cli.Main())
}
