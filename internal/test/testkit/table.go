package testkit

import (
	"context"
	"testing"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

// SharedPlatform opens a platform that stands for one of many processes, as a stack does: it has no
// epoch and [platform.ServerlessTraits]. Nobody owns it, so it may be used under testing/synctest.
func SharedPlatform(t testing.TB) platform.Platform {
	t.Helper()
	store, err := local.Open(t.TempDir())
	Must(t, err)
	t.Cleanup(func() { Must(t, store.Close()) })
	p := store.Platform()
	p.StatedTraits = new(platform.ServerlessTraits())
	return p
}

// AroundTable stands between a process and its table. It may make the call or not, and returns what
// the process is told. A read has no writes.
type AroundTable func(ctx context.Context, writes []platform.Write, call func() error) error

// Intercept returns p with each get, query and write of its table passing through around.
func Intercept(p platform.Platform, around AroundTable) platform.Platform {
	p.Table = intercepted{p.Table, around}
	return p
}

type intercepted struct {
	platform.Table
	around AroundTable
}

func (t intercepted) Get(ctx context.Context, key platform.Key) (item platform.Item, err error) {
	if err := t.around(ctx, nil, func() error { item, err = t.Table.Get(ctx, key); return err }); err != nil {
		return platform.Item{}, err
	}
	return item, nil
}

func (t intercepted) Query(ctx context.Context, r platform.Range) (items []platform.Item, err error) {
	if err := t.around(ctx, nil, func() error { items, err = t.Table.Query(ctx, r); return err }); err != nil {
		return nil, err
	}
	return items, nil
}

func (t intercepted) Write(ctx context.Context, writes ...platform.Write) error {
	return t.around(ctx, writes, func() error { return t.Table.Write(ctx, writes...) })
}
