package adapter_test

import (
	"fmt"
	"testing"

	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func find(t *testing.T, set *adapter.Set, name ids.Channel, id ids.Account) channel.Account {
	t.Helper()
	account, ok := set.Find(name, id)
	if !ok {
		t.Fatalf("there is no account %s/%s", name, id)
	}
	return account
}

func bots(t *testing.T, secondToken string) *config.Config {
	cfg, _ := configtest.NewHome(t).Load(`{channels: {discord: {accounts: {a: {token: "a"}, b: {token: "` + secondToken + `"}}}}}`)
	return cfg
}

func TestAnAdapterSurvivesAReloadThatDoesNotTouchIt(t *testing.T) {
	accounts := adapter.For(platform.Platform{}, nil, makers.All())
	old := bots(t, "b")
	a, b := find(t, accounts(old), ids.Discord, "a"), find(t, accounts(old), ids.Discord, "b")
	for reload := range 10 {
		cfg := bots(t, fmt.Sprint("b", reload))
		changed := find(t, accounts(cfg), ids.Discord, "b")
		if find(t, accounts(cfg), ids.Discord, "a") != a || changed == b {
			t.Fatalf("reload %d made a new adapter for the same token, or kept one for another", reload)
		}
		// A turn that began before the reloads goes on meanwhile.
		if find(t, accounts(old), ids.Discord, "b") != b || find(t, accounts(cfg), ids.Discord, "b") != changed {
			t.Fatalf("after reload %d, the two configs do not each keep their adapter", reload)
		}
	}
}

func TestASharedWebhookLearnsOfANewSibling(t *testing.T) {
	var siblings []int
	counting := adapter.Maker{Channel: ids.WhatsApp, Open: func(_ config.Account, s adapter.Surroundings) channel.Account {
		siblings = append(siblings, len(s.Siblings))
		return nil
	}}
	accounts := adapter.For(platform.Platform{}, nil, []adapter.Maker{counting})
	for _, more := range []string{"", "", `, b: {phoneNumberId: "2", appSecret: "another app"}`, `, b: {phoneNumberId: "2"}`} {
		cfg, _ := configtest.NewHome(t).Load(`{channels: {whatsapp: {accessToken: "t", appSecret: "s", verifyToken: "v",
			accounts: {a: {phoneNumberId: "1"}` + more + `}}}}`)
		accounts(cfg)
	}
	configtest.Equal(t, []int{1, 1, 2, 2}, siblings)
}

func TestWithoutMakersThereIsOnlyTheTerminal(t *testing.T) {
	set := adapter.For(platform.Platform{}, nil, nil)(bots(t, "b"))
	find(t, set, ids.Terminal, ids.DefaultAccount)
	configtest.Equal(t, 0, len(set.Logins))
}
