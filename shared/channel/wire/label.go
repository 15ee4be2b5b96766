package wire

import (
	"net/http"
	"strconv"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
)

const maxWait = 24 * time.Hour

// label says what an answer that is no success means for a send. One without a verdict came from
// something in between, so it is never final. Only a 2xx or a 5xx may have passed the request on.
func label(status int, verdict bool) channel.Failure {
	switch {
	case status == http.StatusTooManyRequests:
		return channel.Throttled
	case status == http.StatusServiceUnavailable, status == http.StatusRequestTimeout:
		return channel.Temporary
	case status >= 300 && status < 500 && verdict:
		return channel.Permanent
	case status >= 300 && status < 500:
		return channel.Temporary
	case status >= 500 && verdict && status != http.StatusGatewayTimeout:
		return channel.Temporary
	default:
		return channel.Unknown
	}
}

// Refusal is the error for an answer that is no success, with its label and its wait. verdict tells
// whether the body is the service's own error.
func (c *Client) Refusal(r Response, verdict bool, reason string) *channel.SendError {
	failed := c.Fail(label(r.Status, verdict), reason)
	failed.Foreign = !verdict
	if failed.Failure == channel.Throttled {
		failed.RetryAfter = r.RetryAfter()
	}
	return failed
}

// RetryAfter is the wait that the header of that name asks for, and a second if it asks for none.
func (r Response) RetryAfter() time.Duration {
	if seconds, err := strconv.ParseFloat(r.Header.Get("Retry-After"), 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxWait.Seconds()) * float64(time.Second))
	}
	return time.Second
}
