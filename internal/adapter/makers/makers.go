// Package makers is the list of the channels that send over HTTP. Only a program that talks to chat
// services imports it, since it links their SDKs.
package makers

import (
	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/shared/channel/discord"
	"github.com/spiny-gateway/spiny/shared/channel/slack"
	"github.com/spiny-gateway/spiny/shared/channel/telegram"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp"
)

// All returns the maker of each such channel.
func All() []adapter.Maker {
	return []adapter.Maker{
		telegram.Maker,
		discord.Maker,
		slack.Maker,
		whatsapp.Maker,
	}
}
