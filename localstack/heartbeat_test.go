//go:build emulator

package localstack

import (
	"log/slog"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/heartbeat"
	"github.com/spiny-gateway/spiny/shared/platform"
)

var sentry = declare(agent{id: "sentry", files: map[string]string{"HEARTBEAT.md": "- the gate"}, config: `{agents: {entries: {sentry: {
	heartbeat: {every: "24h", prompt: "make the rounds", target: "telegram", to: "1001", accountId: "sentry"},
}}}}`})

// It is not parallel, since a push would plan the beat too.
func TestHeartbeatAlertsAndPlansTheNext(t *testing.T) {
	s := use(t, sentry)
	appointment := platform.Key{Partition: "heartbeats", Sort: string(sentry.id)}
	_, err := s.Platform.Table.Get(t.Context(), appointment) // the push has planned one
	testkit.Must(t, err)
	cfg, err := deploy.Source(s.Platform, deploy.Everything, slog.Default())(t.Context())
	testkit.Must(t, err)

	// Planned anew almost a day ago, the beat is about to be due.
	s.Answer("make the rounds", modelmock.Text("The gate is open."))
	testkit.Must(t, s.Platform.Table.Write(t.Context(), platform.Delete(appointment)))
	planned := time.Now().Add(3*time.Second - 24*time.Hour)
	testkit.Must(t, heartbeat.NewStore(s.Platform, func() time.Time { return planned }).Reconcile(t.Context(), cfg))
	s.Bot.WaitText("The gate is open.")
	harness.Are(t, "the chat", s.Bot.Texts(owner), "The gate is open.")
	s.Wait("the next beat to be planned", func() bool {
		next, _, err := codec.Get[struct{ Due time.Time }](t.Context(), s.Platform.Table, appointment)
		testkit.Must(t, err)
		return time.Until(next.Due) > 23*time.Hour
	})
}
