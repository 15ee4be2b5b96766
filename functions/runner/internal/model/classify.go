package model

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// fault is the "error" member of a response or an event, in any provider's dialect.
type fault struct {
	Type string `json:"type"`
	// Code is a name at OpenAI, and an HTTP status at OpenRouter and vLLM.
	Code    json.RawMessage `json:"code"`
	Message string          `json:"message"`
	Details struct {
		Code string `json:"error_code"`
	} `json:"details"`
}

// UnmarshalJSON keeps what it can of an unexpected shape, such as Ollama's bare string.
func (f *fault) UnmarshalJSON(data []byte) error {
	type fields fault
	if json.Unmarshal(data, (*fields)(f)) != nil && f.Message == "" {
		f.Message = string(data)
	}
	return nil
}

func (f *fault) code() string { return cmp.Or(f.Details.Code, strings.Trim(string(f.Code), `"`)) }

func (f *fault) String() string {
	var parts []string
	for _, part := range []string{f.Type, f.code(), f.Message} {
		if part != "" && part != "null" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ": ")
}

// kind never looks at the message, which can quote the conversation. The status is zero for a
// failure inside a stream.
func (f *fault) kind(status int) Kind {
	named := cmp.Or(kindOfName(f.code()), kindOfName(f.Type))
	// Only these two hide behind statuses that say something else: 400 and 429.
	if (named == KindOverflow || named == KindBilling) && status < http.StatusInternalServerError {
		return named
	}
	if status != 0 {
		return kindOfStatus(status)
	}
	if code, err := strconv.Atoi(f.code()); err == nil && code >= 400 && code < 600 {
		return kindOfStatus(code)
	}
	return cmp.Or(named, KindUnavailable)
}

func (f *fault) streamError() *Error { return &Error{Kind: f.kind(0), detail: f.String()} }

func kindOfName(name string) Kind {
	switch name {
	case "context_length_exceeded", "exceed_context_size_error", "request_too_large":
		return KindOverflow
	case "insufficient_quota", "billing_error", "enforced_spend_limit_reached", "contract_spend_limit_reached":
		return KindBilling
	case "rate_limit_error", "rate_limit_exceeded":
		return KindRateLimit
	case "authentication_error", "permission_error", "invalid_api_key":
		return KindAuth
	case "not_found_error", "model_not_found":
		return KindEndpoint
	case "timeout_error":
		return KindTimeout
	case "invalid_request_error":
		return KindRejected
	default:
		return ""
	}
}

func kindOfStatus(status int) Kind {
	switch status {
	case http.StatusUnauthorized, http.StatusForbidden:
		return KindAuth
	case http.StatusPaymentRequired:
		return KindBilling
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		return KindEndpoint
	case http.StatusRequestTimeout:
		return KindTimeout
	case http.StatusRequestEntityTooLarge:
		return KindOverflow
	case http.StatusTooManyRequests:
		return KindRateLimit
	}
	switch {
	case status >= http.StatusInternalServerError:
		return KindUnavailable
	case status >= http.StatusBadRequest:
		return KindRejected
	default:
		// A redirect or a web page: whatever is at this address, it is not the API.
		return KindEndpoint
	}
}

// responseError describes a response that is not a stream.
func responseError(res *http.Response, body []byte) *Error {
	failure := &Error{Status: res.StatusCode, RetryAfter: retryAfter(res.Header.Get("Retry-After"))}
	var parsed struct {
		Error *fault `json:"error"`
	}
	switch err := json.Unmarshal(body, &parsed); {
	case err == nil && parsed.Error != nil && res.StatusCode == http.StatusOK:
		return parsed.Error.streamError()
	case err == nil && parsed.Error != nil:
		failure.Kind, failure.detail = parsed.Error.kind(res.StatusCode), parsed.Error.String()
	case res.StatusCode < http.StatusBadRequest:
		failure.Kind, failure.detail = KindEndpoint, "the response is not an event stream, and redirects are not followed"
	default:
		failure.Kind, failure.detail = kindOfStatus(res.StatusCode), string(body)
	}
	return failure
}

// retryAfter reads seconds or a date, and anything else as zero.
func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseFloat(header, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, (24*time.Hour).Seconds()) * float64(time.Second))
	}
	if when, err := http.ParseTime(header); err == nil {
		return max(0, time.Until(when))
	}
	return 0
}
