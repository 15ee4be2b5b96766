package attach

import (
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel/irc"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// links lists the channels that send over their connection. Only the spiny command links this
// package, so their libraries are in no function.
var links = map[ids.Channel]link.Opener{
	irckind.Name: irc.Open,
}
