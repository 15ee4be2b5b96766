package process

import (
	"context"
	"errors"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// List implements [platform.Sandboxes], and clears away the sandboxes of dead processes.
func (r *Runner) List(ctx context.Context) ([]platform.SandboxInfo, error) {
	live, err := r.live(ctx)
	list := make([]platform.SandboxInfo, len(live))
	for i, record := range live {
		list[i] = record.SandboxInfo
	}
	return list, err
}

func (r *Runner) live(ctx context.Context) ([]boxRecord, error) {
	all, err := r.records.boxes(ctx)
	var live []boxRecord
	for _, record := range all {
		if r.scratch(record.Instance).held() {
			live = append(live, record)
		} else {
			r.clear(ctx, record)
		}
	}
	return live, err
}

// clear removes what an ended sandbox leaves. What fails stays on record, for the next time.
func (r *Runner) clear(ctx context.Context, record boxRecord) {
	if record.Driver == Docker && removeContainer(ctx, record.Instance) != nil {
		return
	}
	if r.scratch(record.Instance).remove() == nil {
		_ = r.records.forget(ctx, record)
	}
}

// Remove implements [platform.Sandboxes], whichever process has the sandbox.
func (r *Runner) Remove(ctx context.Context, box platform.SandboxID) error {
	live, err := r.live(ctx)
	if err != nil {
		return err
	}
	for _, record := range live {
		if record.ID != box {
			continue
		}
		dir := r.scratch(record.Instance)
		if err := dir.ask(stopRequest); err != nil {
			return err
		}
		for dir.held() {
			if err := platform.Sleep(ctx, pollPeriod); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close ends this process's sandboxes, and waits until their jobs are recorded as lost.
func (r *Runner) Close() {
	r.mu.Lock()
	r.closed = true
	for _, b := range r.boxes {
		b.cancel(errors.New("the gateway stopped while the command ran"))
	}
	r.mu.Unlock()
	r.tasks.Wait()
}
