package config

import "github.com/spiny-gateway/spiny/internal/chat"

type (
	// Access is an account's rules on who may talk to it.
	Access = chat.Access
	// Group holds the settings of one group or topic. Zero fields are unset.
	Group = chat.Group
	// Guild holds the settings of one server, and of its channels.
	Guild = chat.Guild
	// Policy says who is admitted. One that the config misspells is read as PolicyDisabled.
	Policy = chat.Policy
	// ReplyToMode says when replies quote.
	ReplyToMode = chat.ReplyToMode
)

// The policies. PolicyPairing is for direct chats only.
const (
	PolicyPairing   = chat.PolicyPairing
	PolicyAllowlist = chat.PolicyAllowlist
	PolicyOpen      = chat.PolicyOpen
	PolicyDisabled  = chat.PolicyDisabled
)

// The modes. The zero mode quotes in groups only, where it is otherwise unclear who is answered.
const (
	ReplyToGroups = chat.ReplyToGroups
	ReplyToOff    = chat.ReplyToOff
	ReplyToAlways = chat.ReplyToAlways
)
