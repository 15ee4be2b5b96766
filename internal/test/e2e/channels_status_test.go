package e2e

import (
	"encoding/json"
	"fmt"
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

func TestStatusSaysWhoHoldsTheConnection(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.Polling)
	const nobody = "no process holds the connection; start `spiny gateway`"
	harness.Contains(t, "status before a start", s.Run("channels", "status"), nobody)

	s.Start()
	s.Bot.WaitCalls("getUpdates", 1)
	type connection struct {
		Held   bool
		Holder string
	}
	got := harness.JSON[[]struct{ Connection connection }](s, "channels", "status")[0].Connection
	harness.Equal(t, "held", got.Held, true)
	harness.Contains(t, "holder", got.Holder, fmt.Sprintf("process %d ", s.Gateway.PID()))

	s.Kill()
	harness.Contains(t, "status after a kill", s.Run("channels", "status"), nobody)

	s.Bot.Script("deleteWebhook", telegrammock.Refuse(http.StatusUnauthorized, "Unauthorized"))
	s.Bot.Script("getUpdates", telegrammock.Refuse(http.StatusUnauthorized, "Unauthorized"))
	s.Start()
	var p *harness.Process
	s.Wait("the status to fail", func() bool {
		p = s.Spawn("channels", "status")
		return p.Wait() == 1
	})
	harness.Contains(t, "status of a refused account", p.Stdout(), "holds the connection, since", "the account has stopped")
	harness.Lacks(t, "status of a refused account", p.Stdout(), s.Bot.Token)
}
