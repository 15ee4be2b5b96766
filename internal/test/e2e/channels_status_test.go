package e2e

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
)

func TestStatusProbeNamesOnlyTheBrokenAccount(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.Polling)
	revoked := s.AddBot("revoked")
	s.Run("channels", "status")
	harness.Equal(t, "calls without --probe", revoked.Calls("getMe"), 0)

	revoked.Script("getMe", telegrammock.Refuse(http.StatusUnauthorized, "Unauthorized"))
	p := s.Spawn("channels", "status", "--probe", "--json")
	harness.Equal(t, "exit status", p.Wait(), 1)
	var statuses []struct {
		Account  string
		Probed   bool
		Problems []string
	}
	testkit.Must(t, json.Unmarshal([]byte(p.Stdout()), &statuses))
	harness.Equal(t, "accounts", len(statuses), 2)
	for _, status := range statuses {
		harness.Equal(t, status.Account+" was probed", status.Probed, true)
		if status.Account == revoked.Account {
			harness.Contains(t, "problems", strings.Join(status.Problems, "\n"), "botToken")
		} else {
			harness.Are(t, "the sound bot's problems", status.Problems)
		}
	}
	harness.Lacks(t, "output", p.Stdout()+p.Stderr(), revoked.Token, s.Bot.Token)
	harness.Equal(t, "webhooks changed", s.Bot.Calls("setWebhook")+s.Bot.Calls("deleteWebhook"), 0)
}

func TestStatusProbesAccountsAtOnce(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.Polling)
	bots := []*harness.Bot{s.Bot, s.AddBot("second")}
	hold, release := telegrammock.Hold()
	for _, bot := range bots {
		bot.Script("getMe", hold)
	}
	p := s.Spawn("channels", "status", "--probe")
	for _, bot := range bots {
		bot.WaitCalls("getMe", 1)
	}
	release()
	harness.Equal(t, "sound accounts", strings.Count(p.Succeed(), ": ok ("), 2)
}
