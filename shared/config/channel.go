package config

import (
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Channel is one chat service.
type Channel struct {
	DefaultAccount ids.Account
	// Accounts is sorted by id.
	Accounts []Account
}

// Account is one login, with its channel's settings inherited.
type Account struct {
	Channel ids.Channel
	ID      ids.Account
	// Enabled is false if the account is switched off, lacks a credential or is unsupported.
	Enabled bool
	// Fault says why an account that was meant to be on is not.
	Fault string
	// APIRoot is the service's address, without a trailing slash.
	APIRoot string
	// TextChunkLimit, if not zero, lowers the length at which replies are split.
	TextChunkLimit int
	// Streaming shows a slow answer while it is written.
	Streaming bool
	// MediaMaxBytes is zero unless the account or its channel sets it; see [Config.MediaLimit].
	MediaMaxBytes int64
	Access        Access
	Commands      Commands
	// Telegram is set on that channel's accounts.
	Telegram *Telegram
	// WhatsApp is set on that channel's accounts.
	WhatsApp *WhatsApp
	// Slack is set on that channel's accounts.
	Slack *Slack
	// Discord is set on that channel's accounts.
	Discord *Discord
}

// Telegram is one bot.
type Telegram struct {
	BotToken secret.Value
	// WebhookURL is the public address; without one the local gateway polls.
	WebhookURL    string
	WebhookSecret secret.Value
	WebhookHost   string
	WebhookPort   int
	WebhookPath   string
	// ReplyToMode says when a reply quotes the message that it answers.
	ReplyToMode ReplyToMode
}

// ReplyToMode says when replies quote.
type ReplyToMode string

// The modes. The zero mode quotes in groups only, where it is otherwise unclear who is answered.
const (
	ReplyToGroups ReplyToMode = ""
	ReplyToOff    ReplyToMode = "off"
	ReplyToAlways ReplyToMode = "first"
)

// Policy says who is admitted. One that the config misspells is read as PolicyDisabled.
type Policy string

// The policies. PolicyPairing is for direct chats only.
const (
	PolicyPairing   Policy = "pairing"
	PolicyAllowlist Policy = "allowlist"
	PolicyOpen      Policy = "open"
	PolicyDisabled  Policy = "disabled"
)

// Access is an account's rules on who may talk to it.
type Access struct {
	DMPolicy Policy
	// AllowFrom and its like hold [Any], ids, and lower-case "@username"s, without channel prefixes.
	AllowFrom   []string
	GroupPolicy Policy
	// GroupAllowFrom is groupAllowFrom, or allowFrom if the file has none.
	GroupAllowFrom []string
	// RequireMention applies to groups that do not say otherwise.
	RequireMention bool
	// AllowBots lets other bots through the same rules as people.
	AllowBots bool
	// Groups is keyed by chat id, "<chat>:topic:<n>" or [Any]. A message takes each field from
	// the first of its peer, its parent and [Any] that sets it.
	Groups map[ids.Chat]Group
	// Guilds, if not nil, takes the place of Groups. It is keyed by Discord server id or [Any].
	Guilds map[ids.Guild]Guild
}

// Group holds the settings of one group or topic. Zero fields are unset.
type Group struct {
	Enabled        *bool
	RequireMention *bool
	Policy         Policy
	// AllowFrom, if not nil, replaces the account's GroupAllowFrom.
	AllowFrom []string
	// Roles, in a [Guild], admits those who hold one, beside those in AllowFrom.
	Roles []ids.Role
	// SystemPrompt is added to the agent's prompt in this group.
	SystemPrompt string
}
