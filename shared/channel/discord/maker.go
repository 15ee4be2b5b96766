package discord

import (
	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Maker is the channel's entry in the list of adapters.
var Maker = adapter.Maker{Channel: ids.Discord, Open: open}

func open(account config.Account, s adapter.Surroundings) channel.Account {
	return New(account, s.Table, s.HTTP)
}
