package config

import (
	"fmt"
	"strings"
)

// noteFaults gives each account the reasons for which its decoder switched it off.
func (ch Channel) noteFaults(warnings []Finding) {
	for i, account := range ch.Accounts {
		var reasons []string
		for _, warning := range warnings {
			if _, reason, ok := strings.Cut(warning.Message, fmt.Sprintf("account %q is switched off: ", account.ID)); ok {
				reasons = append(reasons, reason)
			}
		}
		ch.Accounts[i].Fault = strings.Join(reasons, "; ")
	}
}
