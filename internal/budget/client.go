package budget

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"sync"
	"time"
)

const (
	// Grace is how long a client may take to send or to read while other work waits for its bytes.
	Grace = 5 * time.Second
	// readTimeout is how long it may take to send when nothing waits.
	readTimeout = 30 * time.Second

	// requestCopies is how often a request is in memory while it is parsed, masked and stored.
	requestCopies = 4
	// smallRequest is the longest request that is not counted.
	smallRequest = Small / requestCopies
)

// Lend covers a time in which a client decides how long the claim is held. After [Grace], it calls
// cut as soon as other work waits for the share. Once end has returned, cut is not called.
func (c *Claim) Lend(cut func()) (end func()) {
	if c == nil || c.held.Load() == 0 {
		return func() {}
	}
	var watching sync.WaitGroup
	ended := make(chan struct{})
	watching.Go(func() {
		for wait := Grace; ; wait = Grace / 10 {
			select {
			case <-ended:
				return
			case <-time.After(wait):
			}
			if c.share.Awaited() {
				cut()
				return
			}
		}
	})
	return func() {
		close(ended)
		watching.Wait()
	}
}

// ReadAll reads a client's request, which r must limit to most bytes. The claim grows before more than
// the beginning is read. cut must make a read fail, and is called if the client is too slow.
func (c *Claim) ReadAll(ctx context.Context, r io.Reader, most int64, cut func()) ([]byte, error) {
	head, whole, err := readHead(r)
	if whole || err != nil {
		return head, err
	}
	return c.readRest(ctx, head, r, most, cut)
}

// ReadBody is [Claim.ReadAll] for an HTTP body. One over the limit gives an [*http.MaxBytesError].
func (c *Claim) ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	body := http.MaxBytesReader(w, r.Body, limit)
	head, whole, err := readHead(body)
	if whole || err != nil {
		return head, err
	}
	if r.ContentLength > 0 {
		limit = min(limit, r.ContentLength)
	}
	// The server's own deadline would count the wait. A function has none, and its body has arrived.
	connection := http.NewResponseController(w)
	_ = connection.SetReadDeadline(time.Time{})
	return c.readRest(r.Context(), head, body, limit, func() { _ = connection.SetReadDeadline(time.Now()) })
}

func readHead(r io.Reader) (head []byte, whole bool, err error) {
	head, err = io.ReadAll(io.LimitReader(r, smallRequest+1))
	return head, len(head) <= smallRequest, err
}

func (c *Claim) readRest(ctx context.Context, head []byte, r io.Reader, most int64, cut func()) ([]byte, error) {
	if err := c.Grow(ctx, most*requestCopies); err != nil {
		return nil, err
	}
	defer time.AfterFunc(readTimeout, cut).Stop()
	defer c.Lend(cut)()
	all, err := io.ReadAll(io.MultiReader(bytes.NewReader(head), r))
	c.Shrink(int64(len(all)) * requestCopies)
	return all, err
}
