package irc

import (
	"context"
	"net"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// OpenOver is [Open] for settings that need no config, and a server that may need no socket.
func OpenOver(settings *irckind.Settings, dial func(ctx context.Context, network, address string) (net.Conn, error)) link.Link {
	return &account{Settings: settings, id: ids.DefaultAccount, dial: dial}
}
