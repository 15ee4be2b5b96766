package api

import (
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// pipeWriter is a response over a connection without buffers.
type pipeWriter struct {
	http.ResponseWriter
	conn net.Conn
}

func (w pipeWriter) Write(data []byte) (int, error)      { return w.conn.Write(data) }
func (w pipeWriter) SetWriteDeadline(at time.Time) error { return w.conn.SetWriteDeadline(at) }

func TestHowLongAClientMayTakeToRead(t *testing.T) {
	const size = 16 * writeStep
	for name, c := range map[string]struct {
		// pause is the client's time for each step.
		pause      time.Duration
		othersWait bool
		wantCut    bool
		wantTime   time.Duration
	}{
		"slow":                    {pause: 20 * time.Second, wantTime: 16 * 20 * time.Second},
		"stalled":                 {pause: time.Hour, wantCut: true, wantTime: stallTimeout},
		"slow, while others wait": {pause: 2 * time.Second, othersWait: true, wantCut: true, wantTime: budget.Grace},
	} {
		synctest.Test(t, func(t *testing.T) {
			share := budget.NewShare(size)
			answer := share.Claim()
			testkit.Must(t, answer.Grow(t.Context(), size))
			if c.othersWait {
				go func() { _ = share.Claim().Grow(t.Context(), size) }()
			}
			server, client := net.Pipe()
			go func() {
				for range size / writeStep {
					select {
					case <-t.Context().Done():
						return
					case <-time.After(c.pause):
						_, _ = io.CopyN(io.Discard, client, writeStep)
					}
				}
			}()
			defer server.Close()

			began := time.Now()
			_, err := (&impatientWriter{ResponseWriter: pipeWriter{conn: server}, answer: answer}).Write(make([]byte, size))
			if took := time.Since(began); (err != nil) != c.wantCut || took != c.wantTime {
				t.Errorf("%s: the write ended with %v after %s, want %s", name, err, took, c.wantTime)
			}
		})
	}
}
