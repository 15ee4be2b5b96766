package access

import (
	"regexp"
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
)

// NeedsMention reports whether messages from the origin are answered only if [Mentioned].
func NeedsMention(rules config.Access, o message.Origin) bool {
	if o.Peer.Kind == message.Direct {
		return false
	}
	if required := Group(rules, o).RequireMention; required != nil {
		return *required
	}
	return rules.RequireMention
}

// Mentioned reports whether a message addresses the bot self: natively, by replying to it, or
// through a pattern. With no identity and no patterns nobody could ever reach the bot, so then
// every message counts.
func Mentioned(m message.Inbound, self message.Sender, patterns []*regexp.Regexp) bool {
	if self.ID == "" && self.Username == "" && len(patterns) == 0 {
		return true
	}
	isSelf := func(other message.Sender) bool {
		return self.ID != "" && other.ID == self.ID || sameUsername(self.Username, other.Username)
	}
	return slices.ContainsFunc(m.Mentions, isSelf) ||
		m.Quoted != nil && isSelf(m.Quoted.Sender) ||
		slices.ContainsFunc(patterns, func(p *regexp.Regexp) bool { return p.MatchString(m.Text) })
}
