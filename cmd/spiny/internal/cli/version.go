package cli

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// release is set by the Makefile, through the linker.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func (a *app) versionCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "version", Short: "Print the version", Args: cobra.NoArgs}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		target := runtime.GOOS + "/" + runtime.GOARCH
		if *asJSON {
			return a.printJSON(map[string]string{"version": version(), "go": runtime.Version(), "platform": target})
		}
		a.printf("spiny %s (%s, %s)", version(), runtime.Version(), target)
		return nil
	}
	return cmd
}
