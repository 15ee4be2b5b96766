package access

import (
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
)

// NamesOwner reports whether commands.ownerAllowFrom or the account's allowFrom names the sender.
// "*" admits people, but makes no owners.
func NamesOwner(cfg *config.Config, account config.Account, sender message.Sender) bool {
	named := slices.Concat(cfg.Owners[account.Channel], account.Access.AllowFrom)
	return listed(slices.DeleteFunc(named, func(entry string) bool { return entry == config.Any }), senderOn{account.Channel, sender})
}
