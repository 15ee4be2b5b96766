package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spiny-gateway/spiny/internal/gateway"
	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// connectionOutput is what an account's lease says of its connection.
type connectionOutput struct {
	// Held is false if nobody has the lease, or if its holder has stopped renewing it.
	Held    bool      `json:"held"`
	Holder  string    `json:"holder,omitempty"`
	Since   time.Time `json:"since,omitzero"`
	Renewed time.Time `json:"renewed,omitzero"`
	lease.Status
}

// noteConnection adds who holds an account's connection to its status. That nobody does is no
// problem of the account's, just as a gateway that is not running is none.
func (a *app) noteConnection(ctx context.Context, status *statusOutput) {
	holding, err := a.holdingOf(ctx, status.config)
	if err != nil {
		status.Problems = append(status.Problems, "cannot tell who holds the connection: "+a.harmless(err.Error()))
		return
	}
	c := &connectionOutput{Holder: a.harmless(holding.Process), Since: holding.Since, Renewed: holding.Renewed}
	if c.Held = !holding.Vacant() && !holding.Overdue(time.Now()); c.Held {
		c.Status = lease.Status{Identity: a.harmless(holding.Status.Identity), Trouble: a.harmless(holding.Status.Trouble)}
	}
	if status.Connection = c; c.Trouble != "" {
		status.Problems = append(status.Problems, c.Trouble)
	}
}

// holdingOf makes no state directory, and believes a local lease only while a gateway runs: one that
// was killed has left its leases standing.
func (a *app) holdingOf(ctx context.Context, account config.Account) (lease.Holding, error) {
	if a.deployment != nil {
		return lease.Of(a.deployment.platform, account.Channel, account.ID).Read(ctx)
	}
	if _, err := os.Stat(a.storeDir()); errors.Is(err, fs.ErrNotExist) {
		return lease.Holding{}, nil
	}
	store, err := a.openStore()
	if err != nil {
		return lease.Holding{}, err
	}
	if _, running, err := gateway.Find(store); !running {
		return lease.Holding{}, err
	}
	return lease.Of(store.Platform(), account.Channel, account.ID).Read(ctx)
}

func (a *app) describeConnection(c connectionOutput) string {
	traits := platform.MachineTraits()
	if a.deployment != nil {
		traits = platform.ServerlessTraits()
	}
	switch {
	case c.Held:
		return fmt.Sprintf("%s holds the connection, since %s", c.Holder, c.Since.Local().Format(time.DateTime))
	case c.Holder != "":
		return fmt.Sprintf("%s held the connection, and has been silent since %s; %s", c.Holder, c.Renewed.Local().Format(time.DateTime), link.Remedy(traits))
	}
	return "no process holds the connection; " + link.Remedy(traits)
}
