package channels_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func TestEveryKindIsComplete(t *testing.T) {
	prefixes := map[string]bool{string(ids.Terminal): true}
	for kind := range channels.All() {
		if kind.Title == "" || kind.HasLogin == nil || kind.Decode == nil || kind.Sender == nil || kind.Target == nil || kind.TargetForms == "" || kind.Markup == nil {
			t.Errorf("%s lacks a required part: %+v", kind.Name, kind)
		}
		for _, prefix := range append([]string{string(kind.Name)}, kind.Aliases...) {
			if found, _ := channels.ByPrefix(strings.ToUpper(prefix)); prefixes[prefix] || found.Name != kind.Name {
				t.Errorf("the prefix %q of %s is taken, or finds %q", prefix, kind.Name, found.Name)
			}
			prefixes[prefix] = true
		}
	}
}

// An empty section is the least that someone may write.
func TestEveryKindExplainsAnEmptySection(t *testing.T) {
	for kind := range channels.All() {
		cfg, _ := configtest.NewHome(t).Load(`{channels: {` + string(kind.Name) + `: {}}}`)
		account := cfg.Channels[kind.Name].Accounts[0]
		if account.Enabled || account.Fault == "" || account.Settings() == nil {
			t.Errorf("%s gives %+v; want an account that is off, with its fault and settings", kind.Name, account)
		}
	}
}

func TestEveryKindWordsItsUnsupportedKeysInAccountsToo(t *testing.T) {
	for kind := range channels.All() {
		key := strings.Fields(kind.Unsupported[""])[0]
		_, warnings := configtest.NewHome(t).Load(fmt.Sprintf(`{channels: {%s: {%s: 1, accounts: {a: {%[2]s: 1}}}}}`, kind.Name, key))
		configtest.WantFinding(t, warnings, fmt.Sprintf("channels.%s.%s", kind.Name, key), "not supported")
		configtest.WantFinding(t, warnings, fmt.Sprintf("channels.%s.accounts.a.%s", kind.Name, key), "not supported")
	}
}
