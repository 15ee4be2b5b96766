package config_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
)

func TestBroadcastChatsAreNotUnknownKeys(t *testing.T) {
	const chat = `"+15551234567": ["a", "b"]`
	for _, section := range []string{chat, `strategy: "sequential", ` + chat} {
		cfg, warnings := configtest.NewHome(t).Load(`{agents: {list: [{id: "a"}, {id: "b"}]}, broadcast: {` + section + `}}`)
		configtest.Equal(t, 1, len(cfg.Broadcasts))
		configtest.Equal(t, 0, len(warnings))
	}
}
