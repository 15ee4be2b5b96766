package fargate

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// cluster names each task after its image, and notes those that are asked about one by one.
type cluster struct {
	running   []Task
	described []TaskID
}

func (c *cluster) Run(_ context.Context, l Launch) (TaskID, error) {
	c.running = append(c.running, Task{ID: TaskID(l.Image), Life: l.Life})
	return TaskID(l.Image), nil
}

func (c *cluster) Describe(_ context.Context, id TaskID) (Task, error) {
	c.described = append(c.described, id)
	return Task{ID: id, Stopped: true}, nil
}

func (c *cluster) Stop(context.Context, TaskID, string) error { return nil }
func (c *cluster) List(context.Context) ([]Task, error)       { return c.running, nil }

func TestASweepAsksOnlyAboutTasksThatAreNotListed(t *testing.T) {
	var tasks cluster
	d := New(testkit.Platform(t), &tasks, slog.New(slog.DiscardHandler), time.Now)
	for _, id := range []platform.SandboxID{"well", "dead"} {
		spec := platform.SandboxSpec{ID: id, Image: string(id)}
		spec.Files.Agent = "main"
		testkit.Must(t, d.Submit(t.Context(), spec, platform.Command{ID: "job"}))
	}
	tasks.running = tasks.running[:1]
	testkit.Must(t, d.Sweep(t.Context()))

	if diff := cmp.Diff([]TaskID{"dead"}, tasks.described); diff != "" {
		t.Errorf("described (-want +got):\n%s", diff)
	}
	for id, want := range map[platform.SandboxID]platform.JobState{"well": platform.JobStarting, "dead": platform.JobLost} {
		if job, err := d.job(t.Context(), id, "job"); job.State != want || err != nil {
			t.Errorf("the job of %s is %s, %v; want %s", id, job.State, err, want)
		}
	}
}
