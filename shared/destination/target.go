package destination

import (
	"fmt"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// cutChannel splits the name of a channel, and its colon, off a target.
func cutChannel(target string) (ids.Channel, string) {
	prefix, rest, found := strings.Cut(target, ":")
	if kind, ok := channels.ByPrefix(prefix); found && ok {
		return kind.Name, strings.TrimSpace(rest)
	}
	return "", target
}

// parseTarget reads a chat as people write it on that channel.
func parseTarget(channel ids.Channel, target string) (message.Address, error) {
	kind, ok := channels.Find(channel)
	if !ok {
		return message.Address{Channel: channel}, fmt.Errorf("set channel to %s", channels.InWords("or"))
	}
	to, ok := kind.Target(target)
	if to.Channel = channel; !ok {
		return to, fmt.Errorf("%.64q is not a target on %s, which takes %s", target, channel, kind.TargetForms)
	}
	return to, nil
}
