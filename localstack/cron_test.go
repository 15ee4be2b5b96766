//go:build emulator

package localstack

import (
	"strconv"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/cron"
)

var punctual = declare(agent{id: "punctual"})

// The command sets the first timer, and the runner the second.
func TestCronJobFiresThroughTheStack(t *testing.T) {
	t.Parallel()
	s := use(t, punctual)
	soon := time.Now().UTC().Add(20 * time.Second)
	s.Run(onStack("cron", "add", "--agent", "punctual", "--name", "daily", "--cron", soon.Format("5 4 15 * * *"), "--tz", "UTC",
		"--message", "the daily figures", "--channel", "telegram", "--to", strconv.Itoa(owner))...)

	store := cron.NewStore(s.Platform, time.Now)
	var job cron.Job
	s.Wait("the run to end and the next occurrence to be set", func() bool {
		jobs, err := store.List(t.Context())
		testkit.Must(t, err)
		for _, j := range jobs {
			if j.Agent == "punctual" {
				job = j
			}
		}
		return job.State.LastStatus != ""
	})
	harness.Equal(t, "status", string(job.State.LastStatus)+job.State.LastError, "ok")
	harness.Equal(t, "the next occurrence", job.State.NextRunAtMs.Time().Unix(), soon.Add(24*time.Hour).Unix())
	harness.Are(t, "the chat", s.Bot.Texts(owner), "re: the daily figures")
	s.Run(onStack("cron", "rm", string(job.ID))...)
}
