package attach

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/channels"
)

func TestExactlyTheChannelsThatAreLinksAreListed(t *testing.T) {
	for kind := range channels.All() {
		if kind.Link && links[kind.Name] == nil {
			t.Errorf("%s is a link; add it to links.go", kind.Name)
		}
	}
	for name := range links {
		if !channels.Of(name).Link {
			t.Errorf("%s is in links.go, and is no channel with the trait Link", name)
		}
	}
}
