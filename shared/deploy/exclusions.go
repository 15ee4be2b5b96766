package deploy

import (
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
)

// Exclusions returns the test for files that never leave or enter the workspace in dir. It gives
// the file or directory for which a key is left out, and why, or else two empty strings.
func Exclusions(cfg *config.Config, dir string) func(key string) (path, reason string) {
	if dir == "" {
		return Folder{}.excluded
	}
	return Folder{private: privateIn(cfg, dir)}.excluded
}

// InVault reports whether a secret is part of a pushed config.
func InVault(name string) bool {
	for _, audience := range Everything.audiences() {
		if strings.HasPrefix(name, vaultFolder(audience)+"/") {
			return true
		}
	}
	return false
}
