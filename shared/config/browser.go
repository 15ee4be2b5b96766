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
	b := Browser{Enabled: c.Key("enabled").Flag(true, false), Settings: browser.Settings{
		ExecutablePath: c.Key("executablePath").TextOr(""),
		Headless:       c.Key("headless").Flag(true, true),
		NoSandbox:      c.Key("noSandbox").Flag(false, false),
		AllowedHosts:   decodeAllowedHosts(c),
	}}
	// A list that is unusable closes everything, since it was meant to close something.
	if list := c.Key("ssrfPolicy").Key("hostnameAllowlist"); list.Present() {
		b.OnlyHosts = []string{}
		for _, item := range list.Items() {
			if host := item.TextOr(""); host == "" || strings.ContainsAny(strings.TrimPrefix(host, "*."), "*/") {
				item.Expected("a host name or a pattern such as *.example.com; ignored")
			} else {
				b.OnlyHosts = append(b.OnlyHosts, host)
			}
		}
	}
	return b
}
