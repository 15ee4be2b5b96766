package simulation

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
)

// These hosts are never looked up: network hands requests straight to the mocks.
const (
	modelHost    = "model.invalid"
	telegramHost = "telegram.invalid"
)

const tooManyRequests = `{"ok":false,"error_code":429,"description":"Too Many Requests: retry after 5","parameters":{"retry_after":5}}`

// network puts the scheduler between the stages and the mocks.
type network struct {
	s               *scheduler
	w               *watch
	model, telegram http.Handler
}

func (n network) RoundTrip(r *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	c, server := call{service: "telegram", what: path.Base(r.URL.Path), effect: sends}, n.telegram
	if r.URL.Host == modelHost {
		c.service, c.effect, server = "model", asksModel, n.model
	}
	response, err := through(r.Context(), n.s, c, func(ctx context.Context) (*http.Response, error) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		recorder, copied := httptest.NewRecorder(), r.Clone(ctx)
		copied.Body = io.NopCloser(bytes.NewReader(body))
		server.ServeHTTP(recorder, copied)
		switch {
		case c.effect == asksModel:
			n.w.asked(ctx, body)
		case c.what == "sendMessage":
			n.w.sent(ctx, body)
		}
		return recorder.Result(), nil
	})
	switch {
	case errors.Is(err, errThrottled):
		recorder := httptest.NewRecorder()
		recorder.WriteHeader(http.StatusTooManyRequests)
		_, _ = recorder.WriteString(tooManyRequests)
		return recorder.Result(), nil
	case errors.Is(err, errLostAnswer) && c.what == "sendMessage":
		n.w.brokeAfterSend()
	}
	return response, err
}
