package cron

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestRacingAddsStopAtTheLimit(t *testing.T) {
	const racers, room = 8, 3
	p := testkit.Platform(t)
	job := func(n int) Job {
		return Job{
			ID: ID(fmt.Sprint("job-", n)), Agent: "main", Name: "tick",
			Schedule: Schedule{Kind: Every, EveryMs: time.Hour.Milliseconds()}, Payload: Payload{Kind: SystemEvent, Text: "tick"},
		}
	}
	for n := range MaxJobs - room {
		testkit.Must(t, p.Table.Write(t.Context(), platform.Put(jobKey(job(n).ID), codec.Marshal(job(n)))))
	}
	var (
		counted, adding sync.WaitGroup
		added           atomic.Int64
	)
	counted.Add(racers)
	for n := range racers {
		// Nobody writes until all have counted the jobs.
		meet := sync.OnceFunc(func() { counted.Done(); counted.Wait() })
		store := NewStore(testkit.Intercept(p, func(_ context.Context, writes []platform.Write, call func() error) error {
			if len(writes) > 0 {
				meet()
			}
			return call()
		}), time.Now)
		adding.Go(func() {
			defer meet()
			if _, err := store.Add(t.Context(), job(MaxJobs+n)); err == nil {
				added.Add(1)
			} else if !errors.Is(err, ErrInvalid) {
				t.Error(err)
			}
		})
	}
	adding.Wait()
	if jobs, err := NewStore(p, time.Now).List(t.Context()); err != nil || len(jobs) != MaxJobs || added.Load() != room {
		t.Errorf("%d adds succeeded and there are %d jobs, with the error %v; want %d and %d", added.Load(), len(jobs), err, room, MaxJobs)
	}
}
