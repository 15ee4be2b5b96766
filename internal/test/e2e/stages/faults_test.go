package stages

import (
	"context"
	"errors"
	"net/http"
	"path"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// call names something that a stage does to the world.
type call string

const (
	callTableRead  call = "table read"
	callTableWrite call = "table write"
	callBlobRead   call = "blob read"
	callBlobWrite  call = "blob write"
	callQueueSend  call = "queue send"
	callModel      call = "messages"
	callSend       call = "sendMessage"
)

// fault is what happens to a call. The zero fault lets it through.
type fault struct {
	// fails makes it return an error; applied, only after it has had its effect.
	fails, applied bool
	// fatal kills the worker, so that none of its later calls has any effect.
	fatal bool
}

var (
	crash        = fault{fails: true, fatal: true}
	errOnPurpose = errors.New("failing on purpose")
)

// faults stands between one worker and the world.
type faults struct {
	// life ends when the worker dies.
	life context.Context
	kill context.CancelFunc
	// choose is set while the worker is idle.
	choose func(call) fault
}

func newFaults(ctx context.Context) *faults {
	f := &faults{choose: func(call) fault { return fault{} }}
	f.life, f.kill = context.WithCancel(ctx)
	return f
}

// inject applies a fault to every call of one kind.
func (f *faults) inject(at call, what fault) {
	f.choose = func(c call) fault {
		if c == at {
			return what
		}
		return fault{}
	}
}

func through[T any](f *faults, c call, do func() (T, error)) (T, error) {
	var none T
	if f.life.Err() != nil {
		return none, errOnPurpose
	}
	chosen := f.choose(c)
	if !chosen.fails {
		return do()
	}
	if chosen.applied {
		_, _ = do() // the caller never learns how it went
	}
	if chosen.fatal {
		f.kill()
	}
	return none, errOnPurpose
}

func (f *faults) do(c call, do func() error) error {
	_, err := through(f, c, func() (struct{}, error) { return struct{}{}, do() })
	return err
}

type faultyTable struct {
	platform.Table
	*faults
}

func (t faultyTable) Get(ctx context.Context, key platform.Key) (platform.Item, error) {
	return through(t.faults, callTableRead, func() (platform.Item, error) { return t.Table.Get(ctx, key) })
}

func (t faultyTable) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	return through(t.faults, callTableRead, func() ([]platform.Item, error) { return t.Table.Query(ctx, r) })
}

func (t faultyTable) Write(ctx context.Context, writes ...platform.Write) error {
	return t.do(callTableWrite, func() error { return t.Table.Write(ctx, writes...) })
}

type faultyBlobs struct {
	platform.Blobs
	*faults
}

func (b faultyBlobs) Get(ctx context.Context, key string) (platform.Blob, error) {
	return through(b.faults, callBlobRead, func() (platform.Blob, error) { return b.Blobs.Get(ctx, key) })
}

func (b faultyBlobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	return through(b.faults, callBlobWrite, func() (platform.ETag, error) { return b.Blobs.Put(ctx, key, data, cond) })
}

type faultyQueue struct {
	platform.Queue
	*faults
}

func (q faultyQueue) Send(ctx context.Context, group platform.Group, body []byte) error {
	return q.do(callQueueSend, func() error { return q.Queue.Send(ctx, group, body) })
}

type faultyTransport struct {
	http.RoundTripper
	*faults
}

// RoundTrip leaves typing signals alone, as only a slow machine sends any.
func (t faultyTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	c := call(path.Base(r.URL.Path))
	if c != callModel && c != callSend {
		return t.RoundTripper.RoundTrip(r)
	}
	return through(t.faults, c, func() (*http.Response, error) { return t.RoundTripper.RoundTrip(r) })
}
