package platformtest

import (
	"context"
	"flag"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// seedRapid makes runs repeatable, unless -rapid.seed asks for another seed.
func seedRapid(t *testing.T) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(t, seed.Set("1"))
	}
}

func tableModel(t *testing.T, p partition) {
	rapid.Check(t, func(rt *rapid.T) {
		m := &model{table: partition{p.Table, unique()}, items: map[string]platform.Item{}, revisions: []platform.Revision{""}}
		rt.Repeat(map[string]func(*rapid.T){
			"get":   func(rt *rapid.T) { m.get(t.Context(), rt) },
			"query": func(rt *rapid.T) { m.query(t.Context(), rt) },
			"write": func(rt *rapid.T) { m.write(t.Context(), rt) },
		})
	})
}

// model is a map of the live items that a table must agree with.
type model struct {
	table     partition
	items     map[string]platform.Item
	revisions []platform.Revision
}

var sortKeys = rapid.SampledFrom([]string{"a", "aa", "ab", "a🦞", "b", "é"})

func (m *model) get(ctx context.Context, t *rapid.T) {
	sort := sortKeys.Draw(t, "sort")
	got, err := m.table.Get(ctx, m.table.key(sort))
	if want, ok := m.items[sort]; ok {
		must(t, err)
		wantEqual(t, "Get", got, want)
	} else {
		wantError(t, "Get", err, platform.ErrNotFound)
	}
}

func (m *model) query(ctx context.Context, t *rapid.T) {
	optional := rapid.OneOf(rapid.Just(""), sortKeys)
	r := platform.Range{
		Partition:  m.table.name,
		Prefix:     optional.Draw(t, "prefix"),
		After:      optional.Draw(t, "after"),
		Descending: rapid.Bool().Draw(t, "descending"),
		Limit:      rapid.IntRange(0, 3).Draw(t, "limit"),
	}
	sorts, behind := slices.Sorted(maps.Keys(m.items)), 1
	if r.Descending {
		slices.Reverse(sorts)
		behind = -1
	}
	var want []platform.Item
	for _, sort := range sorts {
		inRange := strings.HasPrefix(sort, r.Prefix) && (r.After == "" || strings.Compare(sort, r.After) == behind)
		if inRange && (r.Limit == 0 || len(want) < r.Limit) {
			want = append(want, m.items[sort])
		}
	}
	got, err := m.table.Query(ctx, r)
	must(t, err)
	wantEqual(t, "Query", got, want)
}

func (m *model) write(ctx context.Context, t *rapid.T) {
	var writes []platform.Write
	for _, sort := range rapid.SliceOfNDistinct(sortKeys, 1, 3, rapid.ID).Draw(t, "sorts") {
		writes = append(writes, m.drawWrite(t, sort))
	}
	err := m.table.Write(ctx, writes...)
	for _, w := range writes {
		if w.Conditional && w.Expect != m.items[w.Key.Sort].Revision {
			wantConflict(t, err, w.Key)
			return
		}
	}
	must(t, err)
	for _, w := range writes {
		if w.Op == platform.OpPut {
			m.items[w.Key.Sort] = w.Item
			m.revisions = append(m.revisions, w.Revision)
		}
		if w.Op == platform.OpDelete || !w.Expires.IsZero() && w.Expires.Before(time.Now()) {
			delete(m.items, w.Key.Sort)
		}
	}
}

func (m *model) drawWrite(t *rapid.T, sort string) platform.Write {
	key, expect := m.table.key(sort), m.items[sort].Revision
	condition := rapid.SampledFrom([]string{"none", "current", "any"}).Draw(t, "condition")
	if condition == "any" {
		expect = m.revisions[rapid.IntRange(0, len(m.revisions)-1).Draw(t, "revision")]
	}
	w := platform.Put(key, rapid.SliceOfN(rapid.Byte(), 0, 4).Draw(t, "value"))
	switch rapid.SampledFrom([]string{"put", "put expiring", "put expired", "delete", "check"}).Draw(t, "op") {
	case "put expiring":
		w = w.Until(seconds(3600))
	case "put expired":
		w = w.Until(seconds(-60))
	case "delete":
		w = platform.Delete(key)
	case "check":
		return platform.Check(key, expect)
	}
	if condition == "none" {
		return w
	}
	return w.If(expect)
}
