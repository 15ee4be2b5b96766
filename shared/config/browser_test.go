package config_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
)

func TestAnUnusableBrowserAllowlistAllowsNothing(t *testing.T) {
	cfg, findings := configtest.NewHome(t).Load(`{browser: {ssrfPolicy: {hostnameAllowlist: ["http://site.test"]}}}`)
	configtest.Equal(t, []string{}, cfg.Browser.OnlyHosts)
	configtest.WantFinding(t, findings, "browser.ssrfPolicy.hostnameAllowlist[0]", "a host name")
}
