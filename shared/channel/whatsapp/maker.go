package whatsapp

import (
	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Maker is the channel's entry in the list of adapters.
var Maker = adapter.Maker{Channel: ids.WhatsApp, Open: open}

// open gives the number its own copies of its siblings, so that a reload changes none that is in use.
func open(account config.Account, s adapter.Surroundings) channel.Account {
	numbers := []*Number{New(account, s.HTTP)}
	for _, sibling := range s.Siblings {
		if sibling.ID != account.ID {
			numbers = append(numbers, New(sibling, s.HTTP))
		}
	}
	ShareWebhooks(numbers)
	return numbers[0]
}
