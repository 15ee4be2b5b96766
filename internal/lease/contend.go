package lease

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// standbyPeriod is how often a standby looks, and so how soon it follows a clean stop.
	standbyPeriod = 2 * time.Second
	maxBackoff    = 15 * time.Second
)

// Work is what runs under a lease. It must close its connection promptly once ctx ends, which happens
// on a stop and when the lease is lost. It returns an error only when trying again cannot help.
type Work func(ctx context.Context, t *Tenure) error

// Hold runs work whenever this process has the lease, and stands by otherwise, until ctx ends. A process
// makes one such call at a time for an account.
//
// Work that fails keeps the lease, with its error as the trouble. A standby would only present the
// same credential to the service again.
func (l Lease) Hold(ctx context.Context, log *slog.Logger, work Work) {
	c := contender{Lease: l, id: rand.Text()[:12], log: log}
	for {
		t, err := c.await(ctx)
		if err != nil {
			return
		}
		t.run(ctx, work)
	}
}

// contender is one process's pursuit of a lease.
type contender struct {
	Lease
	// id begins the id of each of its tenures.
	id  string
	log *slog.Logger
	// rival is the other holder last seen. Its revision has been watched since unchanged.
	rival     TenureID
	watched   platform.Revision
	unchanged time.Time
}

// await fails only when ctx ends.
func (c *contender) await(ctx context.Context) (*Tenure, error) {
	for failures := 0; ctx.Err() == nil; {
		t, err := c.try(ctx)
		wait := standbyPeriod
		switch {
		case t != nil:
			return t, nil
		case err == nil || errors.Is(err, platform.ErrConflict) || ctx.Err() != nil:
			failures = 0
		default:
			failures++
			wait = platform.Backoff(failures, maxBackoff)
			c.log.Warn("cannot take the account's lease, so it is not connected here", "retryIn", wait, "err", err)
		}
		_ = platform.Sleep(ctx, wait) // The loop's condition notices the end of ctx.
	}
	return nil, ctx.Err()
}

// try takes the lease if it may, and returns nil if another process has it.
func (c *contender) try(ctx context.Context) (*Tenure, error) {
	found, revision, err := c.read(ctx)
	if err != nil || !c.mayReplace(found, revision) {
		return nil, err
	}
	began := c.now()
	mine := Holding{
		Tenure: TenureID(c.id + rand.Text()[:12]), Process: thisProcess(), Since: began.wall, Epoch: c.platform.Epoch,
		Standing: c.platform.Epoch != "" && c.platform.Traits().OneProcess,
	}
	put := c.put(mine).If(revision)
	// A write that a stop cut short might land, and then nobody would release the lease.
	writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	if err := c.platform.Table.Write(writing, put); err != nil && !platform.Landed(writing, c.platform.Table, put) {
		return nil, err
	}
	if c.rival != "" {
		c.rival = ""
		c.log.Info("taking over the account's connection")
	}
	return newTenure(c.Lease, mine, put.Revision, began, c.log), nil
}

func (c *contender) mayReplace(found Holding, revision platform.Revision) bool {
	// An earlier tenure of its own has no connection left, or never learned that it had begun.
	if found.Vacant() || strings.HasPrefix(string(found.Tenure), c.id) {
		return true
	}
	// A standing lease of this epoch is this process's, left by a call that could not release it.
	if found.Standing && found.Epoch == c.platform.Epoch {
		return true
	}
	if found.Tenure != c.rival {
		c.rival = found.Tenure
		c.log.Info("standing by: another process holds the account's connection", "holder", found.Process)
	}
	if revision != c.watched {
		c.watched, c.unchanged = revision, time.Now()
	}
	return !found.Standing && time.Since(c.unchanged) >= Term
}

func thisProcess() string {
	host, err := os.Hostname()
	if err != nil {
		return fmt.Sprintf("process %d", os.Getpid())
	}
	return fmt.Sprintf("process %d on %s", os.Getpid(), host)
}
