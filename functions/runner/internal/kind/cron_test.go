package kind_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/session"
)

// job is an hourly cron job of the owner's.
type job struct {
	*turntest.World
	store *cron.Store
	id    cron.ID
}

func addJob(w *turntest.World, payload cron.Payload, delivery cron.Delivery) job {
	w.T.Helper()
	store, creator := cron.NewStore(w.Env.Platform, w.Env.Now), w.DM(owner, "")
	payload.Kind, payload.Message = cron.AgentTurn, "brew"
	j, err := store.Add(w.T.Context(), cron.Job{
		ID: "tea", Agent: "main", Name: "tea", Enabled: true, Owner: true, Origin: creator.Origin, ReplyTo: creator.ReplyTo,
		Schedule: cron.Schedule{Kind: cron.Every, EveryMs: time.Hour.Milliseconds()}, Payload: payload, Delivery: delivery,
	})
	testkit.Must(w.T, err)
	return job{w, store, j.ID}
}

// fire lets the job come due and has its turn taken. It returns the record of that run.
func (j job) fire() cron.Run {
	j.T.Helper()
	j.Clock.Advance(2 * time.Hour)
	testkit.Must(j.T, j.Kinds.TickJob(j.T.Context(), session.Bell{Job: string(j.id)}))
	j.Run(j.lastRun().Session)
	return j.lastRun()
}

func (j job) lastRun() cron.Run {
	j.T.Helper()
	runs, err := j.store.Runs(j.T.Context(), j.id, 1)
	testkit.Must(j.T, err)
	return runs[0]
}

func TestACronRunHasItsJobsSettingsAndClosesItsRecord(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = namesItsSetup
	j := addJob(w, cron.Payload{Model: "mock/other", TimeoutSeconds: 9}, cron.Delivery{})
	j.fire()
	run := j.fire()
	w.WantSaid("1001: mock/other for 9s", "1001: mock/other for 9s")
	stagetest.Equal(t, "the record", []string{string(run.Status), run.Summary}, []string{"ok", "mock/other for 9s"})
	w.WantRemembered(run.Session, "brew", "mock/other") // An isolated job starts afresh each time.
}

func TestARowOfFailedCronRunsGivesOneNotice(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = fails
	j := addJob(w, cron.Payload{}, cron.Delivery{})
	j.fire()
	stagetest.Equal(t, "the status", j.fire().Status, cron.Failed)
	w.WantSaid(`The cron job "tea" failed`)
}

func TestACronRunThatTheConfigRulesOutFailsWithoutTheLoop(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	run := addJob(w, cron.Payload{Model: "nowhere/model"}, cron.Delivery{}).fire()
	stagetest.Contains(t, "the error", run.Error, "payload.model")
}

func TestACronRunsAnswerIsPostedToItsURL(t *testing.T) {
	t.Parallel()
	posted := make(chan []byte, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posted <- body
	}))
	defer server.Close()
	w := turntest.New(t, `{tools: {web: {fetch: {ssrfPolicy: {allowedHostnames: ["127.0.0.1"]}}}}}`)
	w.Loop = turntest.Says("brewed")
	if run := addJob(w, cron.Payload{}, cron.Delivery{Mode: cron.Webhook, To: server.URL}).fire(); len(posted) == 0 {
		t.Fatalf("nothing was posted by %+v", run)
	}
	stagetest.Contains(t, "the body", string(<-posted), `"summary":"brewed"`)
	w.WantSaid()
}
