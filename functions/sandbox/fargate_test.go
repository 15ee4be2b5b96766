//go:build sandbox

package sandbox_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/mock/ecsmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/ecs"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
	"github.com/spiny-gateway/spiny/shared/sandbox/fargate"
)

var workerProgram string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "worker")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	workerProgram = filepath.Join(dir, "spiny-worker")
	build := exec.CommandContext(context.Background(), "go", "build", "-o", workerProgram, "../../cmd/spiny-worker")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		panic(string(output))
	}
	m.Run()
}

// onECS has the real worker behind the fake of ECS.
func onECS(t *testing.T) (*world, *ecsmock.Server) {
	w := newBroker(t)
	server := ecsmock.Start(t, ecsmock.Options{Images: []string{image, "cli"}, Objects: map[string]string{"s3://assets/worker": workerProgram}})
	w.drive(ecs.NewTasks(server.Config(), stack.Resources{Name: "Test", Sandbox: stack.Sandbox{
		Cluster: ecsmock.Cluster, Subnets: []string{"subnet-1"}, SecurityGroup: "sg-1", TaskRole: "task", ExecutionRole: "execution",
		LogGroup: "logs", Architecture: "ARM64", Worker: "s3://assets/worker", SupplyImage: "cli", Broker: w.url + "/",
	}}))
	return w, server
}

func (w *world) await(spec platform.SandboxSpec, id platform.JobID, holds func(platform.Job) bool) (job platform.Job) {
	w.t.Helper()
	eventually(w.t, func() bool {
		job = w.job(spec, id)
		return holds(job) || job.State.Ended()
	})
	return job
}

func ended(job platform.Job) bool { return job.State.Ended() }
func ready(job platform.Job) bool { return len(job.Output) > 0 }

func eventually(t *testing.T, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting")
		}
	}
}

func TestConformance(t *testing.T) {
	platformtest.Sandboxes(t, func(t *testing.T) platformtest.SandboxSubject {
		w, _ := onECS(t)
		return platformtest.SandboxSubject{Sandboxes: w.driver, Blobs: w.platform.Blobs, Workspace: w.platform.Workspace, Image: image}
	})
}

func TestRacingRunnersStartOneTask(t *testing.T) {
	w, server := onECS(t)
	server.LoseNextAnswer()
	spec := private("a")
	spec.Env = map[string]string{"LARGER_THAN_OVERRIDES": strings.Repeat("x", 10000)}
	var runners sync.WaitGroup
	for i := range 8 {
		runners.Go(func() {
			c := platform.Command{ID: platform.JobID(fmt.Sprint(i / 2)), Script: "echo >> /tmp/runs", Timeout: time.Hour}
			if err := w.driver.Submit(t.Context(), spec, c); err != nil {
				t.Error(err)
			}
		})
	}
	runners.Wait()
	for i := range 4 {
		w.await(spec, platform.JobID(fmt.Sprint(i)), ended)
	}
	same(t, string(w.await(spec, w.submit(spec, "wc -l < /tmp/runs"), ended).Output), "4\n")
	same(t, len(server.Tasks()), 1)
}

func TestAKilledTaskIsNoticed(t *testing.T) {
	w, server := onECS(t)
	spec := private("a")
	id := w.submit(spec, "echo ready; sleep 600")
	w.await(spec, id, ready)
	server.Crash(server.Tasks()[0].ARN, "the host was retired")
	job := w.await(spec, id, ended)
	wantLost(t, job, "the host was retired")
	same(t, string(job.Output), "ready\n")
	same(t, string(w.await(spec, w.submit(spec, "echo again"), ended).Output), "again\n")
}

func TestATaskThatNeverStartsGivesTheReason(t *testing.T) {
	w, server := onECS(t)
	spec := private("a")
	server.FailNextRun("Capacity is unavailable")
	if err := w.driver.Submit(t.Context(), spec, platform.Command{ID: "unplaced", Script: "true"}); !errors.Is(err, platform.ErrUnavailable) {
		t.Fatalf("got %v, want the sandbox unavailable", err)
	}
	wantLost(t, w.job(spec, "unplaced"), "Capacity is unavailable")
	spec.Image = "misspelt"
	wantLost(t, w.await(spec, w.submit(spec, "true"), ended), "CannotPullContainerError: misspelt")
}

func TestTheSweepStopsOnlyUnownedTasks(t *testing.T) {
	w, server := onECS(t)
	spec := private("a")
	w.await(spec, w.submit(spec, "echo ready; sleep 600"), ready)
	// Otherwise the worker would leave by itself, as its token is refused.
	w.outage.Store(true)
	_, err := w.tasks.Run(t.Context(), fargate.Launch{Life: "forgotten", Image: image, Token: "void"})
	testkit.Must(t, err)
	for range 2 { // the first does not see the new task yet
		testkit.Must(t, w.driver.Sweep(t.Context()))
	}
	eventually(t, func() bool { return server.Tasks()[1].Stopped })
	unowned, err := w.tasks.Describe(t.Context(), fargate.TaskID(server.Tasks()[1].ARN))
	testkit.Must(t, err)
	same(t, unowned.Reason, "no sandbox owns this task")
	owned, err := w.tasks.Describe(t.Context(), fargate.TaskID(server.Tasks()[0].ARN))
	testkit.Must(t, err)
	same(t, owned.Stopped, false)
}

func TestAConcurrentEditSurvivesTheSync(t *testing.T) {
	w, _ := onECS(t)
	spec := private("a")
	for _, name := range []string{"both", "removed", "theirs"} {
		w.store("sandboxes/a/"+name, "old")
	}
	c := platform.Command{ID: "edit", Script: "echo ready; cat; printf command > both; rm removed; printf command > ours", Stdin: true, Timeout: time.Hour}
	testkit.Must(t, w.driver.Submit(t.Context(), spec, c))
	w.await(spec, c.ID, ready)
	for _, name := range []string{"both", "removed", "theirs"} {
		w.store("sandboxes/a/"+name, "tool")
	}
	testkit.Must(t, w.driver.Input(t.Context(), spec.ID, c.ID, nil, true))
	if job := w.await(spec, c.ID, ended); !strings.Contains(job.Problem, "both") {
		t.Errorf("the job's problem is %q, want it to name the file", job.Problem)
	}
	files := w.files("sandboxes/a/")
	for name, want := range map[string]string{"both": "tool", "removed": "tool", "theirs": "tool", "ours": "command"} {
		same(t, files[name], want)
		delete(files, name)
	}
	same(t, len(files), 1)
	for _, kept := range files {
		same(t, kept, "command")
	}
}
