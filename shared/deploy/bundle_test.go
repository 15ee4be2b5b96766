package deploy

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

func TestLongSecretsMayBeCutAnywhere(t *testing.T) {
	for _, filler := range []string{"a b", "\u00a0", "\uffff"} {
		p, key := testkit.Platform(t), "k"+strings.Repeat(filler, 5000)+"k"
		newLaptop(t, map[string]string{"OPENAI_API_KEY": key}).push(p)
		if got := deployed(t, p, Everything).DefaultAgent().Model.APIKey.Reveal(); got != key {
			t.Errorf("a key full of %q came back changed", filler)
		}
	}
}
