package access

import (
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
)

// WhyNotElevated names the gate that keeps a message's sender from elevated mode, or returns ""
// if none does. In the global list "*" stands for the owners; an agent's list only narrows it.
func WhyNotElevated(e config.Elevated, m message.Inbound, owner bool) string {
	channel := m.Origin.Channel
	sender := senderOn{channel, m.Sender}
	global := slices.DeleteFunc(slices.Clone(e.Global.AllowFrom[channel]), func(entry string) bool { return entry == config.Any && !owner })
	switch {
	case !e.Global.Enabled:
		return "`tools.elevated.enabled` is not true"
	case !e.Agent.Enabled:
		return "this agent's `tools.elevated.enabled` is false"
	case m.Sender.Bot || m.Forwarded || m.Session != "":
		return "it is only for what a person writes in a chat"
	case !listed(global, sender):
		return "`tools.elevated.allowFrom." + string(channel) + "` does not name you"
	case e.Agent.AllowFrom != nil && !listed(e.Agent.AllowFrom[channel], sender):
		return "this agent's `tools.elevated.allowFrom." + string(channel) + "` does not name you"
	}
	return ""
}
