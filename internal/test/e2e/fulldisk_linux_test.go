package e2e

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const diskAdvice = "the disk is full, read-only or failing; free space"

func TestGatewayThatCannotWriteLosesNothing(t *testing.T) {
	t.Parallel()
	for name, restart := range map[string]bool{"running on": false, "restarted": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			outlastFullDisk(t, restart, func(s *harness.Spiny) func() {
				var usual unix.Rlimit
				pid := s.Gateway.PID()
				testkit.Must(t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &usual))
				testkit.Must(t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
				return func() {
					if !restart { // otherwise the limit has ended with its process
						testkit.Must(t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &usual, nil))
					}
				}
			})
		})
	}
}

// outlastFullDisk fills the disk under a turn, a mailbox and, without a restart, a send in progress.
func outlastFullDisk(t *testing.T, restart bool, fill func(*harness.Spiny) (free func())) {
	t.Helper()
	s, slack := harness.New(t), slackmock.New(t).AddApp("spiny")
	polled := s.AddBot("polled")
	s.Configure(`{channels: {telegram: {webhookUrl: null, accounts: {default: {webhookUrl: "https://gateway.example/telegram"}}}}}`,
		"{channels: {slack: "+slack.Config("socket")+"}}", `{channels: {slack: {dm: {policy: "open", allowFrom: ["*"]}}}}`)
	s.Start()
	client := s.API()
	texts := numbered("message %d", 40)
	answer := s.Hold(texts[0])
	for _, text := range texts[:3] {
		s.Await(s.Bot.Say(owner, text), trace.Routed)
	}
	s.Model.WaitRequests(1)
	held, confirm := telegrammock.HoldAnswer()
	if !restart {
		s.Bot.Script("sendMessage", held)
		s.Bot.Say(guest, "in flight")
		s.Bot.WaitMessages(1)
	}

	free := fill(s)
	var refused []telegrammock.Update
	for _, text := range texts[3:] {
		u := s.Bot.DM(owner, text)
		// What is left of a file's last block may hold a message or two.
		if status, _ := s.Bot.Post(s.URL+s.Bot.Path(), s.Bot.Secret, u); status != http.StatusOK || len(refused) > 0 {
			harness.Equal(t, "status", status, http.StatusServiceUnavailable)
			refused = append(refused, u)
		}
	}
	if len(refused) < 30 {
		t.Fatalf("only %d webhooks were refused", len(refused))
	}
	health := func() int {
		status, _ := call(t, http.MethodGet, s.URL+"/healthz", "", "")
		return status
	}
	harness.Equal(t, "status of /healthz", health(), http.StatusServiceUnavailable)
	answer()
	confirm()
	polled.Push(polled.DM(stranger, "polled"))
	slack.Push(slack.DM("U1", "socket"))
	for _, line := range []string{"work is paused", "cannot take requests", "cannot receive from Telegram", "cannot store a Slack message"} {
		harness.Contains(t, "log line", s.Gateway.WaitLog(line), diskAdvice)
	}
	_, err := api.Invoke[api.Sent](t.Context(), client, "chat.send", api.SendParams{Message: "by API"})
	harness.Contains(t, "the API's error", fmt.Sprint(err), diskAdvice)
	requireRest(t, s.Gateway)
	harness.Are(t, "unconfirmed updates and events", []int{polled.Pending(), slack.Pending()}, 1, 1)
	harness.Equal(t, "lines about webhooks", strings.Count(s.Gateway.Stderr(), "cannot take requests"), 1)

	if restart {
		s.Stop()
	}
	free()
	if restart {
		s.Start()
	} else {
		s.Gateway.WaitLog("the store takes writes again")
	}
	for _, u := range refused {
		s.Bot.Send(u)
	}
	harness.Equal(t, "status of /healthz", health(), http.StatusOK)
	s.Bot.WaitText("re: " + texts[len(texts)-1])
	harness.Equal(t, "replies", s.Bot.Texts(owner), numbered("re: message %d", len(texts)))
	harness.Equal(t, "transcript", s.Dialogue(harness.DM(owner)), answered(texts...))
	harness.Equal(t, "reply by polling", polled.WaitMessages(1)[0].Text, "re: polled")
	harness.Equal(t, "reply by socket", slack.WaitMessages(1)[0].Text, "re: socket")
	harness.Are(t, "given up", harness.JSON[[]struct{}](s, "dlq", "list"))
	if !restart {
		harness.Are(t, "replies to the send in progress", s.Bot.Texts(guest), "re: in flight")
		asked := s.Asked()
		harness.Equal(t, "model calls", len(asked), len(slices.Compact(slices.Sorted(slices.Values(asked)))))
	}
}

// requireRest watches for two seconds. A slow machine only lowers what a process can use in them.
func requireRest(t *testing.T, p *harness.Process) {
	t.Helper()
	used := func() (ticks, lines int) {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.PID()))
		testkit.Must(t, err)
		for _, field := range strings.Fields(string(stat))[13:15] {
			n, err := strconv.Atoi(field)
			testkit.Must(t, err)
			ticks += n
		}
		return ticks, strings.Count(p.Stderr(), "\n")
	}
	ticks, lines := used()
	time.Sleep(2 * time.Second)
	if ticksNow, linesNow := used(); ticksNow-ticks > 100 || linesNow-lines > 20 {
		t.Errorf("the gateway used %d hundredths of a second and logged %d lines while it waited", ticksNow-ticks, linesNow-lines)
	}
}
