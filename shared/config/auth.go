package config

import (
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Auth says which auth profiles an agent uses.
type Auth struct {
	// Order holds, for the providers that it names, the only profiles to use, in order.
	Order map[ids.Provider][]string
	// InheritMain lends the profiles of "main" to every other agent.
	InheritMain bool
}

func decodeAuth(root cursor) Auth {
	auth := Auth{Order: map[ids.Provider][]string{}, InheritMain: root.Key("spiny").Key("auth").Key("inheritMain").Flag(false, false)}
	for _, entry := range root.Key("auth").Key("order").Entries() {
		provider := ids.Provider(strings.ToLower(entry.Name))
		for _, item := range entry.Items() {
			auth.Order[provider] = append(auth.Order[provider], item.TextOr(""))
		}
	}
	return auth
}

// KeySource names the setting or variable that holds a provider's shared key, if the provider is known.
func (c *Config) KeySource(id ids.Provider) (source string, known bool) {
	p, known := c.catalog.provider(id)
	return p.keySource, known
}
