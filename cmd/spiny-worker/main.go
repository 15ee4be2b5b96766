// Command spiny-worker runs commands inside a sandbox. It is static, so that it works in any image.
package main

import (
	"os"

	_ "golang.org/x/crypto/x509roots/fallback" // for images without a CA bundle

	"github.com/spiny-gateway/spiny/internal/browser/chromium"
	"github.com/spiny-gateway/spiny/internal/worker"
)

func main() { os.Exit(worker.Main(os.Args[1:], worker.Subcommand{Name: "browser", Run: chromium.Run})) }
