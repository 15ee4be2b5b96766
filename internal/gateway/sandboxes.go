package gateway

import "github.com/spiny-gateway/spiny/shared/platform/process"

// confine tells the store what no sandbox may see, wherever it lies.
func confine(o Options) {
	hidden := o.Config.PrivatePaths()
	for _, agent := range o.Config.EveryAgent() {
		hidden = append(hidden, agent.Workspace)
	}
	o.Store.Confine(process.Settings{Hidden: hidden, Log: o.Log})
}
