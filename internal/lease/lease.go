// Package lease lets one process at a time hold an account's connection, and another take over when
// that one dies.
//
// Machines' clocks differ, so who may connect never depends on comparing two of them. The holder
// rewrites one item every few seconds and stops once it has failed to for a while. A standby waits
// longer than that, on its own clock, for the item to change.
package lease

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Partition holds every account's lease.
const Partition = "leases"

const (
	// Term is how long a standby must see a lease unchanged before it takes over.
	Term = 30 * time.Second
	// safeFor is how long a holder stays connected after it began its last renewal that succeeded.
	// The rest of the term is for closing the connection.
	safeFor     = Term - 8*time.Second
	renewPeriod = 10 * time.Second
	// callTimeout lets a renewal that hangs be tried again while it can still help.
	callTimeout = 4 * time.Second
	// abandonedAfter is when a lease that nobody renews expires. It is beyond any plausible error of
	// a clock, a wrong time zone included.
	abandonedAfter = 24 * time.Hour
)

// Lease is the right to connect one account.
type Lease struct {
	platform platform.Platform
	key      platform.Key
	// wall is this machine's wall clock, which may be wrong, and which runs on during a suspend.
	wall func() time.Time
}

// Of returns an account's lease, without I/O.
func Of(p platform.Platform, name ids.Channel, id ids.Account) Lease {
	return Lease{
		platform: p,
		key:      platform.Key{Partition: Partition, Sort: string(name) + "/" + string(id)},
		wall:     func() time.Time { return time.Now().Round(0) },
	}
}

// TenureID tells one unbroken holding of a lease from every other, those of the same process included.
type TenureID string

// Status is how a connection is.
type Status struct {
	// Identity is the bot's name at the service.
	Identity string `json:"identity,omitempty"`
	// Trouble says why nothing can be sent, with the fix if a person must act. It is empty while
	// the connection is up, and holds no credential.
	Trouble string `json:"trouble,omitempty"`
}

// Holding is what a lease says of its holder. The zero value says that there is none.
type Holding struct {
	Tenure TenureID `json:"tenure"`
	// Process names the holder for people.
	Process string `json:"process"`
	Epoch   string `json:"epoch,omitempty"`
	// Standing says that the lease is not renewed: it lasts until it is released or its epoch ends.
	Standing bool `json:"standing,omitempty"`
	// Since and Renewed are by the holder's clock.
	Since   time.Time `json:"since"`
	Renewed time.Time `json:"renewed"`
	Status  Status    `json:"status,omitzero"`
}

// Vacant reports whether nobody holds the lease.
func (h Holding) Vacant() bool { return h.Tenure == "" }

// Overdue reports whether the holder seems to have died. It compares two clocks, so it is a hint
// for people and for how long to wait, and no ground for connecting or for sending again.
func (h Holding) Overdue(now time.Time) bool {
	return !h.Vacant() && !h.Standing && now.Sub(h.Renewed) > Term
}

// Read returns who holds the lease. A holder of an earlier epoch is dead, and counts as none.
func (l Lease) Read(ctx context.Context) (Holding, error) {
	h, _, err := l.read(ctx)
	return h, err
}

func (l Lease) read(ctx context.Context) (Holding, platform.Revision, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	h, revision, err := codec.Get[Holding](ctx, l.platform.Table, l.key)
	if err != nil {
		return Holding{}, "", fmt.Errorf("read the lease of %s: %w", l.key.Sort, err)
	}
	if epoch := l.platform.Epoch; epoch != "" && h.Epoch != epoch {
		h = Holding{}
	}
	return h, revision, nil
}

func (l Lease) put(h Holding) platform.Write {
	h.Renewed = l.wall()
	put := platform.Put(l.key, codec.Marshal(h))
	if h.Standing {
		return put
	}
	return put.Until(h.Renewed.Add(abandonedAfter))
}

// instant is a reading of both of a machine's clocks.
type instant struct{ monotonic, wall time.Time }

func (l Lease) now() instant { return instant{time.Now(), l.wall()} }

// since takes the longer measure: a wall clock may be set back, and a monotonic one stops during a suspend.
func (l Lease) since(i instant) time.Duration {
	return max(time.Since(i.monotonic), l.wall().Sub(i.wall))
}
