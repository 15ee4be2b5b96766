package aws

import (
	"errors"
	"net/http"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestOnlyAFailureOfTheServiceIsAnOutage(t *testing.T) {
	for status, want := range map[int]bool{http.StatusServiceUnavailable: true, http.StatusForbidden: false} {
		p := openOn(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
		ctx := t.Context()
		var calls sync.WaitGroup
		for name, call := range map[string]func() error{
			"table": func() error {
				return p.Table.Write(ctx, platform.Put(platform.Key{Partition: "p", Sort: "s"}, []byte("v")))
			},
			"queue": func() error { return p.Turns.Send(ctx, "group", []byte("body")) },
			"blobs": func() error { _, err := p.Blobs.Get(ctx, "key"); return err },
			"probe": func() error { return p.Probe(ctx) },
		} {
			calls.Go(func() {
				if err := call(); err == nil || errors.Is(err, platform.ErrOutage) != want {
					t.Errorf("%s, status %d: got %v, want an error that is an outage: %t", name, status, err, want)
				}
			})
		}
		calls.Wait()
	}
}
