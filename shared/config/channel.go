package config

import (
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Channel is one chat service.
type Channel struct {
	DefaultAccount ids.Account
	// Accounts is sorted by id.
	Accounts []Account
}

func decodeChannels(c cursor, fileFound bool) map[ids.Channel]Channel {
	groupPolicy := PolicyAllowlist
	sections := map[ids.Channel]cursor{}
	for _, section := range c.Entries() {
		switch name := ids.ParseChannel(section.Name); {
		case !section.Present():
		case name == "defaults":
			section.Shape = "channels.defaults"
			groupPolicy = chat.DecodeGroupPolicy(section, groupPolicy)
		case name == "modelbychannel":
			section.Warn(KindUnsupported, setting.NotSupported)
		case sections[name].Present():
			section.Fail("this channel is configured already, as %s", sections[name].Path)
		default:
			section.Shape = "channels." + string(name)
			sections[name] = section
		}
	}
	for kind := range channels.All() {
		// With a file, a token that happens to be in the environment must not start a bot unasked.
		if !fileFound && kind.QuickStart != "" && c.Reading.Getenv(kind.QuickStart) != "" {
			sections[kind.Name] = c.Key(string(kind.Name))
		}
	}
	decoded := map[ids.Channel]Channel{}
	for name, section := range sections {
		if kind, ok := channels.Find(name); ok {
			decoded[name] = newChannel(name, kind.DecodeSection(section, groupPolicy))
			decodeMediaLimits(section, decoded[name].Accounts)
		} else {
			warnOfUnsupportedChannel(name, section)
			decoded[name] = newChannel(name, chat.ListSection(section))
		}
	}
	return decoded
}

func newChannel(name ids.Channel, section chat.Section) Channel {
	channel := Channel{DefaultAccount: section.DefaultAccount}
	for _, a := range section.Accounts {
		account := Account{
			Channel: name, ID: a.ID, Enabled: a.Enabled, Fault: a.Fault,
			APIRoot: a.APIRoot, TextChunkLimit: a.TextChunkLimit, Streaming: a.Streaming, Access: a.Access,
		}
		account.keep(a.Settings)
		channel.Accounts = append(channel.Accounts, account)
	}
	return channel
}

func warnOfUnsupportedChannel(name ids.Channel, c cursor) {
	if meant := setting.Nearest(string(name), channels.Names()); meant != "" {
		c.Dismiss(KindDisabled, "unknown channel, did you mean %s?", meant)
	} else {
		c.Dismiss(KindUnsupported, "this channel is "+setting.NotSupported)
	}
}
