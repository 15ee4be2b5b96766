package cli

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestRemoteWarnsOfATokenInClear(t *testing.T) {
	for address, warns := range map[string]bool{
		"http://127.0.0.1:1": false, "ws://[::1]:1": false, "http://LocalHost": false, "wss://gateway.example": false,
		"ws://gateway.example": true, "http://192.0.2.1": true, "http://127.0.0.1.example": true,
	} {
		var stderr strings.Builder
		cmd := overURL(&cobra.Command{})
		if err := cmd.ParseFlags([]string{"--url", address, "--token", "t"}); err != nil {
			t.Fatal(err)
		}
		client, err := (&app{stderr: &stderr}).remote(cmd)
		if err != nil || !strings.HasPrefix(client.URL, "http") || strings.Contains(stderr.String(), "unencrypted") != warns {
			t.Errorf("%s gave %v, %v and the warning %q", address, client, err, &stderr)
		}
	}
}
