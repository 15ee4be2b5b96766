// Package platform is all that Spiny asks of the place where it runs. Every implementation
// passes the suite in platformtest and enforces the limits of AWS, so what works on one works on
// the other. All methods are safe for concurrent use, and a write is durable once it returns.
package platform

import (
	"context"
	"errors"
	"fmt"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Platform bundles the services of one installation.
type Platform struct {
	// Inbound carries messages from ingress to the router, grouped by conversation.
	Inbound Queue
	// Turns wakes the runner, grouped by session.
	Turns Queue
	// Background is like Turns, for the sessions that no person is waiting on.
	Background Queue
	Timers     Timers
	Workflow   Workflow
	Table      Table
	Blobs      Blobs
	// Secrets holds the credentials that Spiny stores itself, apart from everything else.
	Secrets Secrets
	// Workspace opens an agent's files. dir is the directory that the config gives it.
	Workspace func(agent ids.Agent, dir string) Blobs
	// Pushed opens what `spiny push` put under a prefix. It is nil on the machine that has the
	// config, where the directories themselves are at hand.
	Pushed func(prefix string) Blobs
	// Sandboxes confines commands. Shell runs them unconfined, beside the runner, and takes only the
	// ID, Files and Env of a spec.
	Sandboxes, Shell Sandboxes
	// Host is nil where the gateway has no machine of its own. That says nothing else about the
	// platform: see [Platform.Traits].
	Host Host
	// Probe returns an error if Inbound would not take a message. It costs about as much as sending one.
	// It is nil on a platform that cannot tell.
	Probe func(context.Context) error
	// Epoch changes only when every runner of the earlier epoch is known to be dead, so that
	// their leases need not be waited out. It is empty where that can never be known.
	Epoch string
	// LocalProcesses is true where programs that the operator names may run beside the stages.
	LocalProcesses bool
	// StatedTraits is set by an implementation, and read through [Platform.Traits].
	StatedTraits *Traits
}

var (
	// ErrNotFound reports that nothing is stored under a key.
	ErrNotFound = errors.New("not found")
	// ErrConflict reports a condition that did not hold. Nothing was written.
	ErrConflict = errors.New("changed by someone else")
	// ErrOutage reports a store that is full, down or overloaded. The request is not at fault,
	// and may succeed later as it is.
	ErrOutage = errors.New("the store is unavailable")
	// ErrDamaged is an [ErrOutage] that lasts until someone repairs the store.
	ErrDamaged = fmt.Errorf("%w: it is damaged", ErrOutage)
	// ErrInvalid reports a request that breaks a limit. Repeating it cannot help.
	ErrInvalid = errors.New("invalid request")
)
