package telegram

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	callTimeout = 30 * time.Second
	// Room for a hundred updates that each quote another message of full length.
	maxAnswerBytes = 32 << 20
	maxReasonRunes = 300
)

// api calls Bot API methods. The libraries for this cannot tell a request that never left from
// one that may have been carried out, and their errors may quote the URL, which holds the token.
type api struct {
	endpoint secret.Value
	client   http.Client
	redactor secret.Redactor
}

// answer is the envelope of every Bot API response.
type answer struct {
	OK          bool            `json:"ok"`
	Result      json.RawMessage `json:"result"`
	Code        int             `json:"error_code"`
	Description string          `json:"description"`
	Parameters  struct {
		RetryAfter int   `json:"retry_after"`
		MigrateTo  int64 `json:"migrate_to_chat_id"`
	} `json:"parameters"`
}

// callError describes a failed call. It holds no credential.
type callError struct {
	failure    channel.Failure
	reason     string
	retryAfter time.Duration
	// code is the Bot API's own verdict, and zero if there was none.
	code      int
	migrateTo int64
}

func (e *callError) SendError() *channel.SendError {
	return &channel.SendError{Failure: e.failure, RetryAfter: e.retryAfter, Reason: e.reason}
}

// badToken reports a revoked token (401) or a malformed one (404).
func (e *callError) badToken() bool {
	return e.code == http.StatusUnauthorized || e.code == http.StatusNotFound
}

// call makes one attempt at method, and decodes its result into result unless that is nil.
func (a *api) call(ctx context.Context, method string, params, result any) *callError {
	return a.callWithin(ctx, callTimeout, method, params, result)
}

func (a *api) callWithin(ctx context.Context, timeout time.Duration, method string, params, result any) *callError {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	failed := a.exchange(ctx, method, params, result)
	if failed != nil {
		reason := []rune(a.redactor.Redact(failed.reason))
		failed.reason = "Telegram " + method + ": " + string(reason[:min(len(reason), maxReasonRunes)])
	}
	return failed
}

func (a *api) exchange(ctx context.Context, method string, params, result any) *callError {
	body, err := json.Marshal(params)
	if err != nil {
		return &callError{failure: channel.Permanent, reason: err.Error()}
	}
	if ctx.Err() != nil {
		return &callError{failure: channel.Temporary, reason: ctx.Err().Error()}
	}
	// Only a request that asked for a connection and got none is known not to have left.
	var unconnected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { unconnected.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { unconnected.Store(false) },
	})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, a.endpoint.Reveal()+method, bytes.NewReader(body))
	if err != nil || request.URL.Scheme != "http" && request.URL.Scheme != "https" {
		return &callError{failure: channel.Permanent, reason: "apiRoot must be an http or https URL"}
	}
	request.Header.Set("Content-Type", "application/json")
	request.GetBody = nil // Without it, net/http cannot send the request a second time.

	response, err := a.client.Do(request)
	if err != nil {
		if quotesURL, ok := errors.AsType[*url.Error](err); ok {
			err = quotesURL.Err
		}
		if unconnected.Load() {
			return &callError{failure: channel.Temporary, reason: "cannot connect: " + err.Error()}
		}
		return &callError{failure: channel.Unknown, reason: "no answer: " + err.Error()}
	}
	defer response.Body.Close()
	return read(response, result)
}

func read(response *http.Response, result any) *callError {
	var got answer
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil || json.Unmarshal(body, &got) != nil {
		got = answer{}
	}
	if got.OK {
		if result != nil && json.Unmarshal(got.Result, result) != nil {
			return &callError{failure: channel.Unknown, reason: "the result cannot be decoded"}
		}
		return nil
	}

	failed := &callError{
		failure: classify(cmp.Or(got.Code, response.StatusCode), got.Code != 0),
		reason:  cmp.Or(got.Description, "HTTP "+response.Status+" without a Bot API answer"),
		code:    got.Code, migrateTo: got.Parameters.MigrateTo,
	}
	if failed.failure == channel.Throttled {
		header, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		failed.retryAfter = time.Duration(max(1, cmp.Or(got.Parameters.RetryAfter, header))) * time.Second
	}
	return failed
}

// classify labels a status. One that is not the Bot API's own verdict came from something in
// between, which may have passed the request on.
func classify(status int, verdict bool) channel.Failure {
	switch {
	case status == http.StatusTooManyRequests:
		return channel.Throttled
	case status == http.StatusServiceUnavailable, status == http.StatusRequestTimeout:
		return channel.Temporary
	case status >= 300 && status < 500:
		return channel.Permanent
	case status >= 500 && verdict && status != http.StatusGatewayTimeout:
		return channel.Temporary
	default:
		return channel.Unknown
	}
}
