package story_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/trace/story"
)

func store(t *testing.T, p platform.Platform, records []trace.Record) {
	t.Helper()
	for batch := range slices.Chunk(records, platform.MaxWrites) {
		var writes []platform.Write
		for _, r := range batch {
			writes = append(writes, r.Write())
		}
		testkit.Must(t, p.Table.Write(t.Context(), writes...))
	}
}

// steps gives a message's records one instant, so that their order cannot come from the clock.
func steps(key string, at time.Time, all ...trace.Step) (records []trace.Record) {
	for _, step := range all {
		records = append(records, trace.Record{At: at, Message: message.Key(key), Step: step, Session: "agent:main:main"})
	}
	records[0].Arrival.At, records[0].Sender = at, ids.User("of-"+key)
	return records
}

func TestEndings(t *testing.T) {
	p, now := testkit.Platform(t), time.Now()
	for key, c := range map[string]struct {
		steps   []trace.Step
		state   story.State
		summary string
	}{
		"replied":  {[]trace.Step{trace.Routed, trace.Asked, trace.Called, trace.Answered, trace.Delivered}, story.Done, "Replied"},
		"waiting":  {[]trace.Step{trace.Routed}, story.Waiting, "Waiting"},
		"running":  {[]trace.Step{trace.Routed, trace.Asked, trace.Delivered}, story.Running, "Still running"},
		"sending":  {[]trace.Step{trace.Routed, trace.Answered}, story.Sending, "not out yet"},
		"rejected": {[]trace.Step{trace.Routed, trace.Answered, trace.Rejected}, story.Stopped, "rejected"},
		"failed":   {[]trace.Step{trace.Routed, trace.Failed, trace.Delivered}, story.Stopped, "failed"},
		"refused":  {[]trace.Step{trace.Refused, trace.Delivered}, story.Stopped, "Refused"},
		"command":  {[]trace.Step{trace.Command, trace.Delivered}, story.Done, "command"},
	} {
		store(t, p, steps(key, now, c.steps...))
		found, err := story.Find(t.Context(), p, now, story.Query{Message: message.Key(key)})
		testkit.Must(t, err)
		if len(found.Messages) != 1 {
			t.Fatalf("%s: %+v", key, found)
		}
		if s := found.Messages[0]; s.State != c.state || !strings.Contains(s.Summary, c.summary) || (s.Fix == "") != (c.state == story.Done) {
			t.Errorf("%s: %+v", key, s)
		}
	}
}

type countingTable struct {
	platform.Table
	read int
}

func (c *countingTable) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	items, err := c.Table.Query(ctx, r)
	c.read += len(items)
	return items, err
}

func TestBusyDaysAreReadNewestFirstWithinABound(t *testing.T) {
	p, now := testkit.Platform(t), time.Now()
	var records []trace.Record
	for i := range 11_000 { // 30 hours
		records = append(records, steps(fmt.Sprint(i), now.Add(-time.Duration(i)*10*time.Second), trace.Routed, trace.Silent)...)
	}
	store(t, p, records)
	table := &countingTable{Table: p.Table}
	p.Table = table
	for _, c := range []struct {
		query   story.Query
		want    []message.Key
		note    string
		maxRead int
	}{
		{story.Query{Limit: 3}, []message.Key{"0", "1", "2"}, "", 1600},
		{story.Query{Since: "15s"}, []message.Key{"0", "1"}, "", 1600},
		{story.Query{Message: "10999"}, []message.Key{"10999"}, "", 6000},
		{story.Query{Sender: "of-9000", Since: "48h", Limit: 1}, []message.Key{"9000"}, "", 19_000},
		{story.Query{Sender: "of-10999", Since: "48h"}, nil, "Only the newest", 21_000},
		{story.Query{Session: "agent:other:main", Since: "1m"}, nil, "channels status --probe", 1600},
	} {
		table.read = 0
		found, err := story.Find(t.Context(), p, now, c.query)
		testkit.Must(t, err)
		var got []message.Key
		for _, s := range found.Messages {
			got = append(got, s.Message)
		}
		if !cmp.Equal(got, c.want) || !strings.Contains(found.Note, c.note) || table.read > c.maxRead {
			t.Errorf("%+v: got %v and %q after reading %d", c.query, got, found.Note, table.read)
		}
	}
}
