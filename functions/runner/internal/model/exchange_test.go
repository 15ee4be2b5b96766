package model

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// streaming answers every request in process, with the given body.
func streaming(body func(context.Context) io.Reader) roundTripper {
	return func(r *http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(body(r.Context()))}, nil
	}
}

// record returns the bytes with which the mock sends a response.
func record(t testing.TB, b *bench, response modelmock.Response) []byte {
	t.Helper()
	var stream bytes.Buffer
	network := b.client.http.Transport
	b.client.http.Transport = roundTripper(func(r *http.Request) (*http.Response, error) {
		res, err := network.RoundTrip(r)
		if err != nil {
			return nil, err
		}
		defer res.Body.Close()
		_, err = stream.ReadFrom(res.Body)
		res.Body = io.NopCloser(bytes.NewReader(stream.Bytes()))
		return res, err
	})
	b.always(response)
	b.answer(t, hello)
	return stream.Bytes()
}

func replay(t testing.TB, b *bench, response modelmock.Response) roundTripper {
	stream := record(t, b, response)
	return streaming(func(context.Context) io.Reader { return bytes.NewReader(stream) })
}

// drip gives one byte after each gap, and then leaves the response open.
type drip struct {
	done <-chan struct{}
	gap  time.Duration
	rest []byte
}

func (d *drip) Read(p []byte) (int, error) {
	var ready <-chan time.Time
	if len(d.rest) > 0 {
		ready = time.After(d.gap)
	}
	select {
	case <-ready:
		p[0], d.rest = d.rest[0], d.rest[1:]
		return 1, nil
	case <-d.done:
		return 0, context.Canceled
	}
}

func TestASlowStreamThatNeverClosesIsAnAnswer(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		stream := record(t, b, modelmock.Text("slow ", "é"))
		synctest.Test(t, func(t *testing.T) {
			gap := b.model.IdleTimeout - time.Second
			b.client.http.Transport = streaming(func(ctx context.Context) io.Reader { return &drip{ctx.Done(), gap, stream} })
			start := time.Now()
			equal(t, "slow é", b.answer(t, hello).Text)
			equal(t, drainTimeout, time.Since(start)-gap*time.Duration(len(stream)))
		})
	})
}

func TestAStreamCutAnywhereIsNeverAShortAnswer(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		stream := record(t, b, modelmock.Text("one ", "two"))
		for cut := range stream {
			b.client.http.Transport = streaming(func(context.Context) io.Reader { return bytes.NewReader(stream[:cut]) })
			if reply, err := b.client.Complete(t.Context(), b.model, hello); err == nil && reply.Text != "one two" {
				t.Fatalf("cut at byte %d: %+v", cut, reply)
			}
		}
	})
}

func TestCancelEndsTheBackoff(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		synctest.Test(t, func(t *testing.T) {
			client := New(&http.Client{Transport: streaming(func(context.Context) io.Reader { return strings.NewReader("") })})
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			time.AfterFunc(time.Millisecond, cancel)
			start := time.Now()
			if _, err := client.Complete(ctx, b.model, hello); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
			equal(t, time.Millisecond, time.Since(start))
		})
	})
}

func TestRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for header, want := range map[string]time.Duration{
			"": 0, "soon": 0, "-1": 0, "NaN": 0, "1.5": 1500 * time.Millisecond, "1e30": 24 * time.Hour,
			time.Now().Add(time.Minute).UTC().Format(http.TimeFormat):  time.Minute,
			time.Now().Add(-time.Minute).UTC().Format(http.TimeFormat): 0,
		} {
			equal(t, want, retryAfter(header))
		}
	})
}
