package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// refuseNewerState stops a command before it can touch the files of a later release, the config and
// the log included. Those that only describe the program still work.
func (a *app) refuseNewerState(cmd *cobra.Command) error {
	for cmd.HasParent() && cmd.Parent().HasParent() {
		cmd = cmd.Parent()
	}
	switch cmd.Name() {
	case "spiny", "version", "help", "completion":
		return nil
	}
	if err := local.CheckFormat(a.storeDir()); errors.Is(err, codec.ErrNewer) {
		return err
	}
	return nil // any other fault is for the commands that open the state
}

// checkWritable fails for a stack that has yet to be upgraded. Its functions would refuse what this
// release writes, and after a push they would take no work.
func (d *deployment) checkWritable() error {
	if d.Format >= codec.Version {
		return nil
	}
	return fmt.Errorf("stack %s reads storage format %d and this Spiny writes %d; upgrade the stack with `make deploy`, or use the release that deployed it",
		d.Name, max(d.Format, 1), codec.Version)
}

// protectEarlierFormat lets a command read such a stack, and store nothing in it.
func (d *deployment) protectEarlierFormat() {
	err := d.checkWritable()
	if err == nil {
		return
	}
	p := &d.platform
	p.Table, p.Blobs, p.Secrets = frozenTable{p.Table, err}, frozenBlobs{p.Blobs, err}, frozenSecrets{p.Secrets, err}
	p.Inbound, p.Turns, p.Background = frozenQueue{p.Inbound, err}, frozenQueue{p.Turns, err}, frozenQueue{p.Background, err}
	p.Timers = frozenTimers{err}
}

// Each of these fails the calls that would store a versioned value.
type (
	frozenTable struct {
		platform.Table
		err error
	}
	frozenBlobs struct {
		platform.Blobs
		err error
	}
	frozenSecrets struct {
		platform.Secrets
		err error
	}
	frozenQueue struct {
		platform.Queue
		err error
	}
	frozenTimers struct{ err error }
)

func (f frozenTable) Write(context.Context, ...platform.Write) error { return f.err }

func (f frozenBlobs) Put(context.Context, string, []byte, platform.BlobCondition) (platform.ETag, error) {
	return "", f.err
}

func (f frozenSecrets) Put(context.Context, string, secret.Value) error { return f.err }

func (f frozenQueue) Send(context.Context, platform.Group, []byte) error { return f.err }

func (f frozenTimers) Set(context.Context, platform.Timer) error { return f.err }

func (f frozenTimers) Cancel(context.Context, string) error { return f.err }
