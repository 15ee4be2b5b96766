package platformtest

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// tableScan stores more than a page, in several partitions, and ignores other tests' items.
func tableScan(t *testing.T, p partition) {
	const limit = 40
	var want, got []platform.Item
	writes := []platform.Write{p.put("expired", "gone").Until(time.Now().Add(-time.Hour))}
	for n := range 2*limit + 1 {
		w := platform.Put(platform.Key{Partition: p.name + strconv.Itoa(n%3), Sort: strconv.Itoa(100 + n)}, []byte{0xff, byte(n)})
		if n%2 == 0 {
			w = w.Until(time.Unix(time.Now().Unix()+3600, 0))
		}
		writes, want = append(writes, w), append(want, w.Item)
	}
	must(t, p.Write(t.Context(), writes...))
	for from, more := (platform.Key{}), true; more; more = from != (platform.Key{}) {
		page, err := p.Scan(t.Context(), from, limit)
		must(t, err)
		if len(page.Items) > limit {
			t.Errorf("a page has %d items, want at most %d", len(page.Items), limit)
		}
		got = append(got, slices.DeleteFunc(page.Items, func(i platform.Item) bool { return !strings.HasPrefix(i.Key.Partition, p.name) })...)
		from = page.Next
	}
	slices.SortFunc(got, func(a, b platform.Item) int { return strings.Compare(a.Key.Sort, b.Key.Sort) })
	wantEqual(t, "scanned items", got, want)
	for _, limit := range []int{0, platform.MaxScanItems + 1} {
		_, err := p.Scan(t.Context(), platform.Key{}, limit)
		wantError(t, "Scan of "+strconv.Itoa(limit), err, platform.ErrInvalid)
	}
}
