package trace

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const pageSize = 200

// Newest yields the records of a period, newest first, and reads at most a page of each shard
// ahead. If near is set, it reads only the shard that holds that message, among others.
func Newest(ctx context.Context, p platform.Platform, from, to time.Time, near message.Key) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for day := to.UTC().Truncate(24 * time.Hour); day.AddDate(0, 0, 1).After(from); day = day.AddDate(0, 0, -1) {
			var readers []*shardReader
			for shard := range uint32(shards) {
				if near == "" || shard == shardOf(near) {
					readers = append(readers, &shardReader{next: platform.Range{
						Partition: partition(day, shard), After: sortKey(to.Add(1)), Descending: true, Limit: pageSize,
					}})
				}
			}
			for {
				record, ok, err := takeNewest(ctx, p, readers)
				if err != nil {
					yield(Record{}, fmt.Errorf("read the trace: %w", err))
					return
				}
				if !ok {
					break
				}
				if record.At.Before(from) || !yield(record, nil) {
					return
				}
			}
		}
	}
}

type shardReader struct {
	next platform.Range
	page []codec.Stored[Record]
	done bool
}

func takeNewest(ctx context.Context, p platform.Platform, readers []*shardReader) (record Record, ok bool, err error) {
	var newest *shardReader
	for _, r := range readers {
		if len(r.page) == 0 && !r.done {
			if r.page, err = codec.Query[Record](ctx, p, r.next); err != nil {
				return Record{}, false, err
			}
			r.done = len(r.page) < pageSize
		}
		if len(r.page) > 0 && (newest == nil || r.page[0].Key.Sort > newest.page[0].Key.Sort) {
			newest = r
		}
	}
	if newest == nil {
		return Record{}, false, nil
	}
	head := newest.page[0]
	newest.page, newest.next.After = newest.page[1:], head.Key.Sort
	return head.Value, true, nil
}
