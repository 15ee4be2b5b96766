package config

import (
	"net/url"
	"strings"
)

// decodeOrigins returns origins as browsers send them: lowercase, without a path or a default port.
func decodeOrigins(list cursor) (origins []string) {
	defaultPorts := map[string]string{"http": ":80", "https": ":443"}
	for _, item := range list.items() {
		text := strings.ToLower(strings.TrimSpace(item.textOr("")))
		switch u, err := url.Parse(text); {
		case text == "*":
			origins = append(origins, text)
		case err != nil || u.Scheme == "" || u.Host == "":
			item.expected(`an origin such as "https://example.com"; ignored`)
		default:
			origins = append(origins, u.Scheme+"://"+strings.TrimSuffix(u.Host, defaultPorts[u.Scheme]))
		}
	}
	return origins
}
