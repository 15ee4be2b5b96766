package gateway

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

// RestartSignal asks a gateway to restart.
const RestartSignal = syscall.SIGUSR1

const restartTimeout = time.Minute

// Find returns the gateway that runs on a store. Its ReadyAt is zero while it starts.
func Find(store *local.Store) (gateway local.Holder, running bool, err error) {
	holder, held, err := store.Holder()
	if !held || holder.Purpose != purposeGateway {
		return local.Holder{}, false, err
	}
	return holder, true, err
}

// Restart has the gateway that runs on a store start again, and waits until it is ready.
func Restart(ctx context.Context, store *local.Store) (local.Holder, error) {
	ctx, cancel := context.WithTimeout(ctx, restartTimeout)
	defer cancel()
	var asked local.Holder // as it was when it got the signal
	for {
		now, running, err := Find(store)
		switch {
		case err != nil:
			return now, err
		case !running && asked.PID == 0:
			return now, errors.New("no gateway is running on this state directory; start one with `spiny gateway`")
		case !running && asked.Signal(0) != nil:
			return now, errors.New("the gateway stopped and did not start again; see `spiny logs`, then run `spiny gateway`")
		case now.ReadyAt.IsZero():
		case asked.PID == 0:
			if err := now.Signal(RestartSignal); err != nil {
				return now, err
			}
			asked = now
		case !now.ReadyAt.Equal(asked.ReadyAt):
			return now, nil
		case now.Refusal != "" && !now.RefusedAt.Equal(asked.RefusedAt):
			return now, fmt.Errorf("the gateway goes on as it was, since it could not have started again: %s", now.Refusal)
		}
		if err := platform.Sleep(ctx, 25*time.Millisecond); err != nil {
			return now, fmt.Errorf("the gateway is not ready; see `spiny logs`: %w", err)
		}
	}
}
