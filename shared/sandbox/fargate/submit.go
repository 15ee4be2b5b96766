package fargate

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
)

// maxSpecBytes leaves room for the orders, and for the rest of the record.
const maxSpecBytes = 128 << 10

// Submit implements [platform.Sandboxes]. Of racing callers, only the one that wrote the sandbox's
// record has its token, and that one starts the task.
func (d *Driver) Submit(ctx context.Context, spec platform.SandboxSpec, c platform.Command) error {
	order := codec.Marshal(protocol.Order{Command: c})
	if err := validate(spec, c, len(order)); err != nil {
		return err
	}
	return retry(ctx, func() error {
		if _, err := d.platform.Table.Get(ctx, submittedKey(spec.ID, c.ID)); !errors.Is(err, platform.ErrNotFound) {
			return err
		}
		b, token, err := d.boxFor(ctx, spec)
		if err != nil {
			return err
		}
		if len(b.Jobs) >= platform.MaxJobs {
			return fmt.Errorf("%w: %d jobs are running in this sandbox, which is the limit; end one first", platform.ErrInvalid, platform.MaxJobs)
		}
		b.LastUsed = d.now()
		b.Jobs = append(b.Jobs, openJob{ID: c.ID, Wake: c.Wake, Due: b.LastUsed.Add(setupLimit)})
		err = d.save(ctx, b,
			platform.Put(submittedKey(spec.ID, c.ID), codec.Mark()).IfAbsent().Until(b.LastUsed.Add(submittedLife)),
			platform.Put(b.orderKey(c.ID), order),
			platform.Put(jobKey(spec.ID, c.ID), codec.Marshal(platform.Job{State: platform.JobStarting})))
		if err != nil || token == "" {
			return err
		}
		return d.launch(ctx, b, token)
	})
}

// boxFor returns the sandbox to use. One that is new, and not yet stored, comes with its token.
func (d *Driver) boxFor(ctx context.Context, spec platform.SandboxSpec) (b *box, token string, err error) {
	if b, err = d.living(ctx, spec.ID); err != nil {
		return nil, "", err
	}
	if b != nil {
		busy := len(b.Jobs) > 0
		if busy && (b.Spec.Files != spec.Files || b.Spec.Network && !spec.Network) {
			return nil, "", fmt.Errorf("%w: it still runs jobs with other files or a network, which this command may not have; end them, or run `spiny sandbox recreate`",
				platform.ErrUnavailable)
		}
		if busy || bytes.Equal(codec.Marshal(b.Spec), codec.Marshal(spec)) {
			return b, "", nil
		}
		if err := d.end(ctx, b, *lost("the sandbox's settings changed")); err != nil {
			return nil, "", err
		}
	}
	token = newToken(spec.ID)
	return &box{Spec: spec, Life: Life(rand.Text()), TokenHash: hash(token), Created: d.now()}, token, nil
}

// launch starts the task of a new record. If ECS refuses, the jobs are lost with its reason.
func (d *Driver) launch(ctx context.Context, fresh *box, token string) error {
	// Other callers' jobs depend on this, so it goes on though this caller gives up.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), launchLimit/2)
	defer cancel()
	task, failure := d.tasks.Run(ctx, Launch{Life: fresh.Life, Image: fresh.Spec.Image, Token: token})
	err := retry(ctx, func() error {
		b, err := d.load(ctx, fresh.Spec.ID)
		switch {
		case unlessAbsent(err) != nil:
			return err
		case b == nil || b.Life != fresh.Life || b.End != nil:
			d.stop(ctx, task, "the sandbox was removed while it started")
			return nil
		case failure == nil:
			b.Task = task
			return d.save(ctx, b)
		case b.Seen.IsZero():
			return d.retire(ctx, b, *lost("%v", failure))
		default: // only the answer was lost
			failure = nil
			return nil
		}
	})
	return errors.Join(failure, err)
}

func validate(spec platform.SandboxSpec, c platform.Command, orderBytes int) error {
	if err := cmp.Or(spec.Validate(), c.Validate()); err != nil {
		return err
	}
	switch files := spec.Files; {
	case len(spec.Binds) > 0:
		return fmt.Errorf("%w: a Fargate task has no host whose %s it could show; remove sandbox.docker.binds, and put the files in the workspace or the image",
			platform.ErrUnavailable, spec.Binds[0].Source)
	case files.Prefix == "" && files.Agent == "", files.Prefix != "" && !strings.HasSuffix(files.Prefix, "/"):
		return fmt.Errorf("%w: a sandbox's files need an agent, or a prefix that ends in a slash", platform.ErrInvalid)
	case orderBytes > maxOrderBytes:
		return fmt.Errorf("%w: a command and its variables take %d bytes; the limit is %d", platform.ErrInvalid, orderBytes, maxOrderBytes)
	case len(codec.Marshal(spec)) > maxSpecBytes:
		return fmt.Errorf("%w: a sandbox's setup command and variables take over %d bytes", platform.ErrInvalid, maxSpecBytes)
	}
	return nil
}
