package local

import (
	"bytes"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

var payload = bytes.Repeat([]byte("x"), 600)

func cpuTime(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// loop runs a benchmark and reports its CPU time, which the wait for the disk hides in ns/op.
func loop(b *testing.B, op func()) {
	b.Helper()
	start := cpuTime(b)
	for b.Loop() {
		op()
	}
	b.ReportMetric(float64((cpuTime(b)-start).Microseconds())/float64(b.N), "cpu-µs/op")
}

func roundTrip(b *testing.B, q platform.Queue) {
	b.Helper()
	must(b, q.Send(b.Context(), "g", payload))
	d, err := q.Receive(b.Context(), time.Hour)
	must(b, err)
	must(b, q.Ack(b.Context(), d.Receipt))
}

func BenchmarkTurn(b *testing.B) {
	ctx, p := b.Context(), own(b, b.TempDir()).Platform()
	transcript := bytes.Repeat(payload, 30)
	var revisions [8]platform.Revision
	var tag platform.ETag
	loop(b, func() {
		roundTrip(b, p.Inbound)
		roundTrip(b, p.Turns)
		for i := range revisions {
			w := platform.Put(key(strconv.Itoa(i)), payload).If(revisions[i])
			must(b, p.Table.Write(ctx, w))
			item, err := p.Table.Get(ctx, w.Key)
			must(b, err)
			revisions[i] = item.Revision
		}
		var err error
		transcript[0]++
		tag, err = p.Blobs.Put(ctx, "agents/main/sessions/a.jsonl", transcript, platform.IfMatch(tag))
		must(b, err)
	})
}

func BenchmarkWrite(b *testing.B) {
	table := open(b, b.TempDir()).Platform().Table
	var next atomic.Int64
	write := func() error {
		return table.Write(b.Context(), platform.Put(key(strconv.FormatInt(next.Add(1), 10)), payload).IfAbsent())
	}
	b.Run("alone", func(b *testing.B) { loop(b, func() { must(b, write()) }) })
	b.Run("together", func(b *testing.B) {
		b.SetParallelism(32)
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				if err := write(); err != nil {
					b.Error(err)
				}
			}
		})
	})
}

func BenchmarkQueue(b *testing.B) {
	for _, backlog := range []struct {
		name         string
		groups, each int
	}{{"empty", 0, 0}, {"1000 hidden", 1000, 1}, {"100000 in one group", 1, 100_000}} {
		b.Run(backlog.name, func(b *testing.B) {
			s := own(b, b.TempDir())
			must(b, s.db.write(b.Context(), outlivesPowerCut, func(c *connection) (err error) {
				for i := 0; i < backlog.groups*backlog.each && err == nil; i++ {
					err = s.turns.insert(c, platform.Group(strconv.Itoa(i%backlog.groups)), payload)
				}
				return err
			}))
			for range backlog.groups {
				_, err := s.turns.Receive(b.Context(), time.Hour)
				must(b, err)
			}
			loop(b, func() { roundTrip(b, s.turns) })
		})
	}
}
