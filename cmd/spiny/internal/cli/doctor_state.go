package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/cmd/spiny/internal/doctor"
	"github.com/spiny-gateway/spiny/internal/salvage"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

// verifyState reads the whole of the local database. After damage, the store is closed.
func (a *app) verifyState(ctx context.Context) error {
	store, err := a.openStore()
	if err == nil {
		err = store.Verify(ctx)
	}
	if errors.Is(err, platform.ErrDamaged) {
		a.close()
		a.store = nil
	}
	return err
}

// examineState looks for damage, and repairs it if fix is set. Damage that remains is the one finding.
func (a *app) examineState(ctx context.Context, fix bool) (*salvage.Report, []doctor.Finding, error) {
	damage := a.verifyState(ctx)
	if !errors.Is(damage, platform.ErrDamaged) {
		return nil, nil, damage
	}
	if !fix {
		problem, _, _ := strings.Cut(damage.Error(), "; stop the gateway")
		return nil, []doctor.Finding{{
			Severity: doctor.Error, Check: "damage", Where: a.storeDir(), Problem: problem + ". No message is taken until it is repaired",
			Fix: "Stop the gateway and run `spiny doctor --fix`, which keeps the damaged files and saves what it can. " +
				"Or restore a backup into an empty state directory.",
		}}, nil
	}
	report, err := salvage.Run(ctx, a.storeDir())
	if owned, ok := errors.AsType[*local.OwnedError](err); ok {
		return nil, nil, fmt.Errorf("state.db is damaged, and cannot be repaired while %s (process %d) uses it; stop that, and run this again", owned.Purpose, owned.PID)
	} else if err != nil {
		return nil, nil, fmt.Errorf("%w; the damaged files are kept, so mend that and run this again", err)
	}
	return &report, nil, nil
}

func (a *app) printSalvage(r salvage.Report) error {
	a.printf("state.db was damaged: %s.\nA new one has what could be saved. The damaged files are in %s.\n", a.harmless(r.Cause), r.Folder)
	rows := [][]string{{"KIND", "SAVED", "KNOWN LOST"}}
	for _, t := range r.Records {
		rows = append(rows, []string{t.Kind, strconv.Itoa(t.Saved), strconv.Itoa(len(t.Lost))})
	}
	err := a.printTable(append(rows, []string{"queued messages and timers", strconv.Itoa(r.Queued), "-"}))
	if a.printf(""); len(r.Rebuilt) > 0 {
		a.printf("Rebuilt from transcripts: %s.", counted(len(r.Rebuilt), "session"))
	}
	for _, t := range r.Records[:len(r.Records)-1] {
		if len(t.Lost) > 0 {
			a.printf("Lost %s: %s.", t.Kind, a.harmless(doctor.Some(t.Lost)))
		}
	}
	if r.SetAside > 0 {
		a.printf("Set aside: %s; see `spiny dlq list`.", counted(r.SetAside, "unfinished turn"))
	}
	if len(r.Unplaced) > 0 {
		a.printf("Transcripts that name no session, and stay where they are: %s.", a.harmless(doctor.Some(r.Unplaced)))
	}
	a.printf("What was not saved is lost, whether or not it can be named. Check `spiny pairing list` and `spiny cron list`:\n" +
		"approve or revoke senders and add or remove jobs again. Messages that were waiting may get no answer.\n")
	return err
}
