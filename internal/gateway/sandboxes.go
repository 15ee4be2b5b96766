package gateway

import (
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform/process"
)

// confine tells the store what no sandbox may see, wherever it lies. What an earlier config hid
// stays hidden, since its files are still there.
func (r *reloader) confine(cfg *config.Config) {
	hidden := slices.Concat(r.hidden, cfg.PrivatePaths())
	for _, agent := range cfg.EveryAgent() {
		hidden = append(hidden, agent.Workspace)
	}
	slices.Sort(hidden)
	r.hidden = slices.Compact(hidden)
	r.Store.Confine(process.Settings{Hidden: r.hidden, Log: r.Log})
}
