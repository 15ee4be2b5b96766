package config_test

import "testing"

func TestAnUnusableBrowserAllowlistAllowsNothing(t *testing.T) {
	cfg, findings := newHome(t).load(`{browser: {ssrfPolicy: {hostnameAllowlist: ["http://site.test"]}}}`)
	equal(t, []string{}, cfg.Browser.OnlyHosts)
	wantFinding(t, findings, "browser.ssrfPolicy.hostnameAllowlist[0]", "a host name")
}
