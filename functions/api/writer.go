package api

import (
	"net/http"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/internal/budget"
)

// A client must read writeStep bytes in each stallTimeout.
const (
	writeStep    = 64 << 10
	stallTimeout = 30 * time.Second
)

// impatientWriter gives up on a client that has stopped reading, or whose answer holds memory for which
// others wait. A function's writer takes no deadlines, and Lambda's own ends it.
type impatientWriter struct {
	http.ResponseWriter
	answer *budget.Claim
	cut    atomic.Bool
}

func (w *impatientWriter) Write(data []byte) (written int, err error) {
	connection := http.NewResponseController(w.ResponseWriter)
	defer w.answer.Lend(func() {
		w.cut.Store(true)
		_ = connection.SetWriteDeadline(time.Now())
	})()
	for step := range slices.Chunk(data, writeStep) {
		// The deadline is moved first, so that it cannot undo a cut that goes unseen.
		_ = connection.SetWriteDeadline(time.Now().Add(stallTimeout))
		if w.cut.Load() {
			_ = connection.SetWriteDeadline(time.Now())
			return written, os.ErrDeadlineExceeded
		}
		n, err := w.ResponseWriter.Write(step)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// Unwrap lets an [http.ResponseController] flush.
func (w *impatientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
