package sandbox_test

import (
	"crypto/rand"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/functions/sandbox"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/fargate"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const image = "debian:test"

// world is a broker and a driver over one local store.
type world struct {
	t        *testing.T
	platform platform.Platform
	clock    testkit.Clock
	url      string
	outage   atomic.Bool
	tasks    fargate.Tasks
	driver   *fargate.Driver
}

func newBroker(t *testing.T) *world {
	w := &world{t: t, platform: testkit.Platform(t)}
	broker := sandbox.New(stage.Env{Platform: w.platform, Log: slog.Default(), Now: w.clock.Now})
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		if w.outage.Load() {
			out.WriteHeader(http.StatusTooManyRequests)
			return
		}
		broker.ServeHTTP(out, r)
	}))
	t.Cleanup(server.Close)
	w.url = server.URL
	return w
}

func (w *world) drive(tasks fargate.Tasks) {
	w.tasks, w.driver = tasks, fargate.New(w.platform, tasks, slog.Default(), w.clock.Now)
}

func private(id platform.SandboxID) platform.SandboxSpec {
	return platform.SandboxSpec{ID: id, Image: image, Files: platform.SandboxFiles{Prefix: "sandboxes/" + string(id) + "/"}, Idle: time.Hour}
}

func (w *world) submit(spec platform.SandboxSpec, script string) platform.JobID {
	w.t.Helper()
	c := platform.Command{ID: platform.JobID(rand.Text()), Script: script, Timeout: time.Hour}
	testkit.Must(w.t, w.driver.Submit(w.t.Context(), spec, c))
	return c.ID
}

func (w *world) job(spec platform.SandboxSpec, id platform.JobID) platform.Job {
	w.t.Helper()
	job, err := w.driver.Job(w.t.Context(), spec.ID, id, 0)
	testkit.Must(w.t, err)
	return job
}

func (w *world) store(key, text string) platform.ETag {
	w.t.Helper()
	tag, err := w.platform.Blobs.Put(w.t.Context(), key, []byte(text), platform.BlobCondition{})
	testkit.Must(w.t, err)
	return tag
}

func (w *world) files(prefix string) map[string]string {
	w.t.Helper()
	infos, err := w.platform.Blobs.List(w.t.Context(), prefix)
	testkit.Must(w.t, err)
	files := map[string]string{}
	for _, info := range infos {
		blob, err := w.platform.Blobs.Get(w.t.Context(), info.Key)
		testkit.Must(w.t, err)
		files[strings.TrimPrefix(info.Key, prefix)] = string(blob.Data)
	}
	return files
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func wantLost(t *testing.T, job platform.Job, reason string) {
	t.Helper()
	if job.State != platform.JobLost || !strings.Contains(job.Problem, reason) {
		t.Errorf("the job is %s (%s), want it lost: %s", job.State, job.Problem, reason)
	}
}
