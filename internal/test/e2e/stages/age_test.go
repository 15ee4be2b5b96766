package stages

import (
	"context"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const agedWindow = 4000

// meter counts calls to the table and the blobs, and the bytes of their values.
type meter struct{ calls, bytes atomic.Int64 }

func (m *meter) add(bytes int) {
	m.calls.Add(1)
	m.bytes.Add(int64(bytes))
}

type meteredTable struct {
	platform.Table
	*meter
}

func (t meteredTable) Get(ctx context.Context, key platform.Key) (platform.Item, error) {
	item, err := t.Table.Get(ctx, key)
	t.add(len(item.Value))
	return item, err
}

func (t meteredTable) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	items, err := t.Table.Query(ctx, r)
	size := 0
	for _, item := range items {
		size += len(item.Value)
	}
	t.add(size)
	return items, err
}

func (t meteredTable) Write(ctx context.Context, writes ...platform.Write) error {
	size := 0
	for _, w := range writes {
		size += len(w.Value)
	}
	t.add(size)
	return t.Table.Write(ctx, writes...)
}

type meteredBlobs struct {
	platform.Blobs
	*meter
}

func (b meteredBlobs) Get(ctx context.Context, key string) (platform.Blob, error) {
	blob, err := b.Blobs.Get(ctx, key)
	b.add(len(blob.Data))
	return blob, err
}

func (b meteredBlobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	b.add(len(data))
	return b.Blobs.Put(ctx, key, data, cond)
}

func (b meteredBlobs) List(ctx context.Context, prefix string) ([]platform.BlobInfo, error) {
	b.add(0)
	return b.Blobs.List(ctx, prefix)
}

// cost is the range of what single turns took. The dearest turns are those that compact.
type cost struct{ fewestCalls, mostCalls, mostBytes int64 }

// age runs one session, and returns the cost of turns 21 to 50 and of the 30 up to turn 5,000.
// To be quick it can skip from turn 50 to a later one, by storing the parts that lie between.
func age(tb testing.TB, skipTo int) (young, old cost) {
	tb.Helper()
	const turns, span = 5000, 30
	s := harness.New(tb, windowOf(agedWindow))
	s.Model.Handle(func(modelmock.Request) modelmock.Response { return modelmock.Text("NO_REPLY") })
	s.Configure(`{agents: {defaults: {compaction: {model: "echo/echo"}}}}`)
	plain, m, now := s.Store().Platform(), &meter{}, time.Now()
	p := plain
	p.Table, p.Blobs = meteredTable{p.Table, m}, meteredBlobs{p.Blobs, m}
	env := stage.NewEnv(p, config.Fixed(s.Config()), slog.New(slog.DiscardHandler))
	env.Now = func() time.Time { return now } // no lease is renewed, however slow the machine
	r, store, key := runner.New(env), session.NewStore(plain, env.Now), harness.DM(owner)
	defer r.Close()
	for n := 1; n <= turns; n++ {
		mail := session.Mail{Message: message.Inbound{EventID: strconv.Itoa(n), Text: strings.Repeat("word ", 60), ReceivedAt: now}}
		if err := store.Post(tb.Context(), key, mail); err != nil {
			tb.Fatal(err)
		}
		if err := r.Handle(tb.Context(), platform.Delivery{Body: codec.Marshal(session.Bell{Session: key})}); err != nil {
			tb.Fatal(err)
		}
		calls, bytes := m.calls.Swap(0), m.bytes.Swap(0)
		if n == 51-span || n == turns+1-span {
			old = cost{fewestCalls: calls}
		}
		old = cost{min(old.fewestCalls, calls), max(old.mostCalls, calls), max(old.mostBytes, bytes)}
		if n == 50 {
			young = old
			if skipTo > n {
				skip(tb, plain, store, skipTo)
				n = skipTo
			}
		}
	}
	harness.Equal(tb, "turns", s.Session(key).Turns, turns)
	return young, old
}

// skip leaves the owner's session as if it had gone on at the same pace until the given turn.
func skip(tb testing.TB, p platform.Platform, store *session.Store, turn int) {
	tb.Helper()
	check := func(err error) {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
	}
	ctx, lease, err := store.Claim(tb.Context(), harness.DM(owner))
	check(err)
	state := lease.State()
	ref := state.Transcript
	newest, err := p.Blobs.Get(ctx, ref.BlobKey())
	check(err)
	for ref.Part < state.Transcript.Part*turn/state.Turns {
		ref.Part++
		_, err := p.Blobs.Put(ctx, ref.BlobKey(), newest.Data, platform.BlobCondition{})
		check(err)
	}
	check(lease.Write(ctx))
	check(lease.Release(ctx, func(s *session.State) { s.Turns, s.Transcript = turn, ref }))
}

func TestAnOldSessionCostsNoMoreThanAYoungOne(t *testing.T) {
	t.Parallel()
	young, old := age(t, 4950)
	report := fmt.Sprintf("around turn 50: %+v; around turn 5,000: %+v", young, old)
	t.Log(report)
	// A turn that compacts reads one part and writes the next twice, at some 4 bytes a token.
	if old.fewestCalls > young.fewestCalls || old.mostCalls > young.mostCalls || old.mostBytes > 3*4*agedWindow {
		t.Error(report)
	}
}

func BenchmarkSessionAge(b *testing.B) {
	for b.Loop() {
		young, old := age(b, 0)
		for name, c := range map[string]cost{"@50": young, "@5000": old} {
			b.ReportMetric(float64(c.fewestCalls), "calls"+name)
			b.ReportMetric(float64(c.mostCalls), "max-calls"+name)
			b.ReportMetric(float64(c.mostBytes), "max-bytes"+name)
		}
	}
}
