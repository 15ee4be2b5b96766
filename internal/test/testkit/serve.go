package testkit

import (
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
)

// ServeOnDemand returns a function that gives the handler's URL on loopback. Nothing listens until
// that is first called, so a test on a simulated clock can call the handler without a socket.
func ServeOnDemand(t testing.TB, handler http.Handler) (url func() string) {
	var server *httptest.Server
	var start sync.Once
	t.Cleanup(func() {
		start.Do(func() {})
		if server != nil {
			server.Close()
		}
	})
	return func() string {
		start.Do(func() { server = httptest.NewServer(handler) })
		return server.URL
	}
}
