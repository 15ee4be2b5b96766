package memory

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// BenchmarkSearch covers the whole call, over notes of 60 words, for one common and two rarer words.
func BenchmarkSearch(b *testing.B) {
	for _, notes := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(notes), func(b *testing.B) {
			const query = "w1 w200 w3000"
			c, past := newChat(b, `{}`), time.Now().Add(-time.Hour)
			words := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.1, 1, 50_000)
			for i := range notes {
				var text strings.Builder
				for range 60 {
					fmt.Fprintf(&text, "w%d ", words.Uint64())
				}
				testkit.Must(b, os.Chtimes(c.write(fmt.Sprintf("memory/%06d.md", i), text.String()), past, past))
			}
			started := time.Now()
			c.Env.Now = func() time.Time { return started } // so that one search indexes everything
			c.search(query)
			building := time.Since(started)
			for _, scenario := range []struct {
				name   string
				before func()
			}{{"warm", func() {}}, {"cold", restart}, {"edited", func() { c.write("memory/new.md", query) }}} {
				b.Run(scenario.name, func(b *testing.B) {
					spent := cpuTime(b)
					for b.Loop() {
						scenario.before()
						c.search(query)
					}
					b.ReportMetric((cpuTime(b)-spent).Seconds()*1000/float64(b.N), "cpu-ms/op")
					b.ReportMetric(building.Seconds(), "first-search-s")
				})
			}
		})
	}
}

// cpuTime tells more than the clock on a busy machine.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	testkit.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
