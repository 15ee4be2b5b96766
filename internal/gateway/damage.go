package gateway

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

const (
	// lookPeriod is how soon an idle gateway notices that its database's files were taken away.
	lookPeriod = 5 * time.Second
	// The whole database is read at most every verifyPeriod, and for at most one part in verifyShare of the time.
	verifyPeriod = 10 * time.Minute
	verifyShare  = 1000
)

// watchForDamage reads the whole database, at once and then from time to time, since work may not meet a
// damaged page for weeks. It returns when ctx ends or the store is damaged, which then takes no more work.
func watchForDamage(ctx context.Context, store *local.Store, log *slog.Logger) {
	for due := time.Now(); ctx.Err() == nil; {
		err := store.Damage()
		if began := time.Now(); err == nil && !began.Before(due) {
			err = store.Verify(ctx)
			due = time.Now().Add(max(verifyPeriod, verifyShare*time.Since(began)))
		}
		if errors.Is(err, platform.ErrDamaged) {
			log.Error("no message is taken until the state is repaired", "err", err)
			return
		} else if err != nil && ctx.Err() == nil {
			log.Warn("cannot check state.db for damage", "err", err)
		}
		_ = platform.Sleep(ctx, lookPeriod) // The loop's condition sees a cancellation.
	}
}
