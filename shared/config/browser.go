package config

import (
	"strings"

	"github.com/spiny-gateway/spiny/internal/browser"
)

// Browser is the settings of the browser tool.
type Browser struct {
	Enabled bool
	browser.Settings
}

func decodeBrowser(c cursor) Browser {
	b := Browser{Enabled: c.key("enabled").flag(true, false), Settings: browser.Settings{
		ExecutablePath: c.key("executablePath").textOr(""),
		Headless:       c.key("headless").flag(true, true),
		NoSandbox:      c.key("noSandbox").flag(false, false),
		AllowedHosts:   decodeAllowedHosts(c),
	}}
	// A list that is unusable closes everything, since it was meant to close something.
	if list := c.key("ssrfPolicy").key("hostnameAllowlist"); list.present() {
		b.OnlyHosts = []string{}
		for _, item := range list.items() {
			if host := item.textOr(""); host == "" || strings.ContainsAny(strings.TrimPrefix(host, "*."), "*/") {
				item.expected("a host name or a pattern such as *.example.com; ignored")
			} else {
				b.OnlyHosts = append(b.OnlyHosts, host)
			}
		}
	}
	return b
}
