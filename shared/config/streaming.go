package config

import (
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// streamingSetting finds the nearest setting in any of its spellings: the account's, then the channel's.
func streamingSetting(own, channel cursor) cursor {
	in := func(section cursor) cursor {
		setting := section.key("streaming")
		if setting.is(json5.Object) {
			setting = setting.key("mode")
		}
		return setting.or(section.key("streamMode"))
	}
	return in(own).or(in(channel))
}

// decodeStreaming reads whether replies show while they are written.
func decodeStreaming(own, channel cursor) bool {
	setting := streamingSetting(own, channel)
	word, _ := setting.scalar()
	switch word = strings.ToLower(word); {
	case word == "partial", word == "replace":
		return true
	case slices.Contains([]string{"block", "progress", "append", "status_final"}, word):
		setting.warn(KindUnsupported, `read as "partial": the answer grows in one message, and there is no other style`)
		return true
	default:
		return translate(setting, false, false, map[string]bool{"partial": true, "on": true, "true": true, "off": false, "false": false})
	}
}

// refuseStreaming is for WhatsApp, whose Cloud API cannot edit a message.
func refuseStreaming(own, channel cursor) {
	setting := streamingSetting(own, channel)
	if word, _ := setting.scalar(); setting.present() && !slices.Contains([]string{"off", "false"}, strings.ToLower(word)) {
		setting.warn(KindUnsupported, "ignored: WhatsApp cannot edit a message, so each reply is sent once it is complete")
	}
}
