package platformtest

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// Table tests a [platform.Table]. Subtests run in parallel, each in partitions of its own, so
// open may return the same table every time.
func Table(t *testing.T, open func(*testing.T) platform.Table) {
	t.Helper()
	seedRapid(t)
	setup := func(t *testing.T) partition { return partition{open(t), unique()} }
	run(t, setup, map[string]func(*testing.T, partition){
		"PutGetDelete":     tablePutGetDelete,
		"OrderByBytes":     tableOrder,
		"Ranges":           tableRanges,
		"LargeRanges":      tableLargeRanges,
		"Scan":             tableScan,
		"Conditions":       tableConditions,
		"Atomicity":        tableAtomicity,
		"Expired":          tableExpired,
		"ExpiresInTime":    tableExpiresInTime,
		"AtTheLimits":      tableAtTheLimits,
		"BeyondTheLimits":  tableBeyondTheLimits,
		"CompareAndSwap":   tableCompareAndSwap,
		"AgreesWithAModel": tableModel,
	})
}

type partition struct {
	platform.Table
	name string
}

func (p partition) key(sort string) platform.Key { return platform.Key{Partition: p.name, Sort: sort} }

func (p partition) put(sort, value string) platform.Write {
	return platform.Put(p.key(sort), []byte(value))
}

func (p partition) store(t *testing.T, sorts ...string) {
	t.Helper()
	for _, sort := range sorts {
		must(t, p.Write(t.Context(), p.put(sort, sort)))
	}
}

func (p partition) wantItem(t *testing.T, w platform.Write) {
	t.Helper()
	got, err := p.Get(t.Context(), w.Key)
	must(t, err)
	wantEqual(t, "item", got, w.Item)
}

func (p partition) wantAbsent(t *testing.T, sort string) {
	t.Helper()
	_, err := p.Get(t.Context(), p.key(sort))
	wantError(t, "Get "+sort, err, platform.ErrNotFound)
}

func (p partition) wantRange(t *testing.T, r platform.Range, want ...string) {
	t.Helper()
	r.Partition = p.name
	items, err := p.Query(t.Context(), r)
	must(t, err)
	var got []string
	for _, item := range items {
		got = append(got, item.Key.Sort)
	}
	wantEqual(t, fmt.Sprintf("Query %+v", r), got, want)
}

func wantConflict(t failer, err error, key platform.Key) {
	t.Helper()
	conflict, ok := errors.AsType[*platform.ConflictError](err)
	if !ok || conflict.Key != key {
		t.Fatalf("got error %v, want a conflict on %v", err, key)
	}
}

func tablePutGetDelete(t *testing.T, p partition) {
	p.wantAbsent(t, "a")
	for _, value := range []string{"text", "\x00\xff binary", ""} {
		w := p.put("a", value)
		must(t, p.Write(t.Context(), w))
		p.wantItem(t, w)
	}
	neighbour := partition{p.Table, p.name + "a"}
	neighbour.wantAbsent(t, "a")
	neighbour.wantRange(t, platform.Range{})
	for range 2 {
		must(t, p.Write(t.Context(), platform.Delete(p.key("a"))))
		p.wantAbsent(t, "a")
	}
}

func tableOrder(t *testing.T, p partition) {
	// The last two are the other way round in UTF-16.
	sorts := []string{" ", "01", "1", "1.0", "10", "9", "Z", "a", "a b", "a/b", "ab", "é", "\uff5e", "🦞"}
	backwards := slices.Clone(sorts)
	slices.Reverse(backwards)
	p.store(t, backwards...)
	p.wantRange(t, platform.Range{}, sorts...)
	p.wantRange(t, platform.Range{Descending: true}, backwards...)
}

func tableRanges(t *testing.T, p partition) {
	p.store(t, "a", "m", "m%", "m1", "m2", "m\U0010ffffz", "n")
	for r, want := range map[platform.Range][]string{
		{Prefix: "m"}:                                {"m", "m%", "m1", "m2", "m\U0010ffffz"},
		{Prefix: "m%"}:                               {"m%"},
		{Prefix: "M"}:                                nil,
		{Limit: 2}:                                   {"a", "m"},
		{Limit: 2, Descending: true}:                 {"n", "m\U0010ffffz"},
		{After: "m2"}:                                {"m\U0010ffffz", "n"},
		{After: "m15", Limit: 1}:                     {"m2"},
		{After: "m", Descending: true}:               {"a"},
		{Prefix: "m", After: "m", Limit: 2}:          {"m%", "m1"},
		{Prefix: "m", After: "m1", Descending: true}: {"m%", "m"},
		{Prefix: "m1", After: "a"}:                   {"m1"},
		{Prefix: "m1", After: "z"}:                   nil,
		{Prefix: "m1", After: "z", Descending: true}: {"m1"},
		{Prefix: "m1", After: "a", Descending: true}: nil,
	} {
		p.wantRange(t, r, want...)
	}
}

// DynamoDB ends a page at 1 MB, and counts expired items towards it.
func tableLargeRanges(t *testing.T, p partition) {
	var sorts []string
	for i := range 14 {
		w := platform.Put(p.key(fmt.Sprintf("%02d", i)), filler(300<<10))
		if i < 5 {
			w = w.Until(seconds(-60))
		} else {
			sorts = append(sorts, w.Key.Sort)
		}
		must(t, p.Write(t.Context(), w))
	}
	p.wantRange(t, platform.Range{}, sorts...)
	p.wantRange(t, platform.Range{Limit: 6}, sorts[:6]...)
	p.wantRange(t, platform.Range{After: sorts[0], Limit: 100}, sorts[1:]...)
	slices.Reverse(sorts)
	p.wantRange(t, platform.Range{Descending: true}, sorts...)
}

func tableConditions(t *testing.T, p partition) {
	ctx, key := t.Context(), p.key("a")
	first, second := p.put("a", "same"), p.put("a", "same")
	wantAllRefused := func(expect platform.Revision) {
		t.Helper()
		wantConflict(t, p.Write(ctx, p.put("a", "refused").If(expect)), key)
		wantConflict(t, p.Write(ctx, platform.Delete(key).If(expect)), key)
		wantConflict(t, p.Write(ctx, platform.Check(key, expect)), key)
	}
	wantAllRefused(first.Revision)
	must(t, p.Write(ctx, platform.Check(key, "")))
	p.wantAbsent(t, "a")

	must(t, p.Write(ctx, first.IfAbsent()))
	wantAllRefused("")
	must(t, p.Write(ctx, platform.Check(key, first.Revision)))
	p.wantItem(t, first)

	must(t, p.Write(ctx, platform.Delete(key).If(first.Revision)))
	must(t, p.Write(ctx, second.IfAbsent()))
	wantAllRefused(first.Revision)
	p.wantItem(t, second)
}

func tableAtomicity(t *testing.T, p partition) {
	ctx, other := t.Context(), partition{p.Table, unique()}
	guard, doomed := p.put("guard", "1"), p.put("doomed", "1")
	must(t, p.Write(ctx, guard, doomed))

	added := other.put("added", "1")
	err := p.Write(ctx, added, platform.Delete(doomed.Key), platform.Check(guard.Key, ""), p.put("also", "").If("wrong"))
	wantConflict(t, err, guard.Key)
	other.wantAbsent(t, "added")
	p.wantRange(t, platform.Range{}, "doomed", "guard")

	must(t, p.Write(ctx, added, platform.Delete(doomed.Key), platform.Check(guard.Key, guard.Revision)))
	p.wantItem(t, added)
	p.wantRange(t, platform.Range{}, "guard")
}

func seconds(fromNow int64) time.Time { return time.Unix(time.Now().Unix()+fromNow, 0) }

func tableExpired(t *testing.T, p partition) {
	ctx := t.Context()
	gone, kept := p.put("a", "gone").Until(seconds(-60)), p.put("b", "kept").Until(seconds(3600))
	must(t, p.Write(ctx, gone, kept))
	p.wantAbsent(t, "a")
	p.wantItem(t, kept)
	p.wantRange(t, platform.Range{Limit: 1}, "b")
	wantConflict(t, p.Write(ctx, p.put("a", "refused").If(gone.Revision)), gone.Key)
	wantConflict(t, p.Write(ctx, p.put("b", "refused").IfAbsent()), kept.Key)
	must(t, p.Write(ctx, platform.Check(gone.Key, "")))

	forever := p.put("a", "forever").IfAbsent()
	must(t, p.Write(ctx, forever))
	p.wantItem(t, forever)
}

func tableExpiresInTime(t *testing.T, p partition) {
	soon := seconds(1)
	must(t, p.Write(t.Context(), p.put("brief", "").Until(soon), p.put("renewed", "").Until(soon)))
	must(t, p.Write(t.Context(), p.put("renewed", "")))
	time.Sleep(time.Until(soon.Add(time.Second)))
	p.wantAbsent(t, "brief")
	p.wantRange(t, platform.Range{}, "renewed")
}

func (p partition) puts(count, size int) []platform.Write {
	writes := make([]platform.Write, count)
	for i := range writes {
		writes[i] = platform.Put(p.key(strconv.Itoa(i)), filler(size))
	}
	return writes
}

func tableAtTheLimits(t *testing.T, p partition) {
	longest := platform.Key{
		Partition: p.name + strings.Repeat("p", platform.MaxPartitionBytes-len(p.name)),
		Sort:      strings.Repeat("é", platform.MaxSortBytes/2),
	}
	largest := platform.Put(longest, filler(platform.MaxValueBytes)).Until(seconds(3600))
	must(t, p.Write(t.Context(), largest))
	p.wantItem(t, largest)
	partition{p.Table, longest.Partition}.wantRange(t, platform.Range{Prefix: longest.Sort}, longest.Sort)

	most := p.puts(platform.MaxWrites, platform.MaxWriteBytes/platform.MaxWrites)
	must(t, p.Write(t.Context(), most...))
	p.wantItem(t, most[len(most)-1])
}

func tableBeyondTheLimits(t *testing.T, p partition) {
	for what, key := range map[string]platform.Key{
		"no partition":   {Sort: "a"},
		"no sort key":    p.key(""),
		"long partition": {Partition: strings.Repeat("p", platform.MaxPartitionBytes+1), Sort: "a"},
		"long sort key":  p.key(strings.Repeat("é", platform.MaxSortBytes/2) + "s"),
		"not UTF-8":      p.key("\xff"),
	} {
		_, err := p.Get(t.Context(), key)
		wantError(t, "Get with "+what, err, platform.ErrInvalid)
		wantError(t, what, p.Write(t.Context(), p.put("fine", ""), platform.Put(key, nil)), platform.ErrInvalid)
	}
	for what, writes := range map[string][]platform.Write{
		"large value":     p.puts(1, platform.MaxValueBytes+1),
		"too many writes": p.puts(platform.MaxWrites+1, 1),
		"too many bytes":  p.puts(platform.MaxWriteBytes/platform.MaxValueBytes+1, platform.MaxValueBytes),
		"one key twice":   {p.put("a", ""), platform.Check(p.key("a"), "")},
	} {
		wantError(t, what, p.Write(t.Context(), writes...), platform.ErrInvalid)
	}
	_, err := p.Query(t.Context(), platform.Range{})
	wantError(t, "Query with no partition", err, platform.ErrInvalid)
	p.wantRange(t, platform.Range{})
}

const contenders, increments = 4, 10

// contend has several goroutines repeat increment until it has succeeded often enough for each.
func contend(t *testing.T, increment func() error) {
	t.Helper()
	var group errgroup.Group
	for range contenders {
		group.Go(func() error {
			for done, deadline := 0, time.Now().Add(patience); done < increments; {
				if err := increment(); err == nil {
					done++
				} else if !errors.Is(err, platform.ErrConflict) || time.Now().After(deadline) {
					return err
				}
			}
			return nil
		})
	}
	must(t, group.Wait())
}

func tableCompareAndSwap(t *testing.T, p partition) {
	ctx := t.Context()
	contend(t, func() error {
		counter, err := p.Get(ctx, p.key("counter"))
		if err != nil && !errors.Is(err, platform.ErrNotFound) {
			return err
		}
		next := platform.Put(p.key("counter"), append(counter.Value, 'x')).If(counter.Revision)
		return p.Write(ctx, p.put("log/"+string(next.Revision), ""), next)
	})
	counter, err := p.Get(ctx, p.key("counter"))
	must(t, err)
	wantEqual(t, "count", len(counter.Value), contenders*increments)
	log, err := p.Query(ctx, platform.Range{Partition: p.name, Prefix: "log/"})
	must(t, err)
	wantEqual(t, "items written beside the counter", len(log), contenders*increments)
}
