package config_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func TestMediaLimitIsInherited(t *testing.T) {
	for _, tc := range []struct {
		defaults, channel, account string
		megabytes                  int64
	}{
		{"", "", "", 20},
		{"mediaMaxMb: 3", "", "", 3},
		{"mediaMaxMb: 3", "mediaMaxMb: 2", "", 2},
		{"mediaMaxMb: 3", "mediaMaxMb: 2", "mediaMaxMb: 8", 8},
		{"", "mediaMaxMb: 100", "mediaMaxMb: -1", 32},
	} {
		cfg, _ := configtest.NewHome(t).Load(`{agents: {defaults: {` + tc.defaults + `}},
			channels: {telegram: {accounts: {a: {botToken: "1:token", ` + tc.account + `}}, ` + tc.channel + `}}}`)
		configtest.Equal(t, tc.megabytes<<20, cfg.MediaLimit(ids.Telegram, "a"))
	}
}
