package access

import (
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
)

// MayCommand reports whether commands.allowFrom, if it is set, covers the sender.
func MayCommand(account config.Account, sender message.Sender) bool {
	return account.Commands.AllowFrom == nil || listed(account.Commands.AllowFrom, senderOn{account.Channel, sender})
}
