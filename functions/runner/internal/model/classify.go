package model

import (
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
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
	// Status is Google's name for the error.
	Status  string       `json:"status"`
	Details faultDetails `json:"details"`
}

type faultDetail struct {
	Code       string `json:"error_code"`
	Reason     string `json:"reason"`
	RetryDelay string `json:"retryDelay"`
}

// faultDetails is one object at Anthropic, and a list at Google.
type faultDetails faultDetail

// UnmarshalJSON takes the first value of each field, and ignores any other shape.
func (d *faultDetails) UnmarshalJSON(data []byte) error {
	var list []faultDetail
	if json.Unmarshal(data, &list) != nil {
		_ = json.Unmarshal(data, (*faultDetail)(d))
	}
	for _, item := range list {
		d.Reason, d.RetryDelay = cmp.Or(d.Reason, item.Reason), cmp.Or(d.RetryDelay, item.RetryDelay)
	}
	return nil
}

// overflowMessage matches the sentences with which the APIs that have no code for an overflow open
// its message. It is anchored, because the rest of a message can quote the conversation.
var overflowMessage = regexp.MustCompile(`(?i)^(The model returned the following errors: )?(` +
	`prompt is too long|input length and .max_tokens. exceed context limit|` + // Anthropic
	`Input is too long|Input Tokens Exceeded|` + // Bedrock
	`The input token count (\(\d+\) )?exceeds the maximum|` + // Gemini
	`This (model|endpoint)'s maximum context length is)`) // vLLM, OpenRouter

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
	for _, part := range []string{cmp.Or(f.Type, f.Status), f.code(), f.Message} {
		if part != "" && part != "null" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ": ")
}

// kind classifies the fault. The status is zero for a failure inside a stream.
func (f *fault) kind(status int) Kind {
	named := cmp.Or(kindOfName(f.code()), kindOfName(f.Type), kindOfName(f.Status))
	refusal := status == http.StatusBadRequest || status == 0 && (named == KindRejected || f.code() == "400")
	switch {
	case refusal && overflowMessage.MatchString(f.Message):
		return KindOverflow
	case f.Details.Reason == "API_KEY_INVALID":
		return KindAuth // Google sends it with a 400.
	case f.Type == "ServiceQuotaExceededException":
		return KindRateLimit // So does Bedrock.
	case (named == KindOverflow || named == KindBilling) && status < http.StatusInternalServerError:
		return named // These hide behind 400 and 429.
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
	case "rate_limit_error", "rate_limit_exceeded", "throttlingException":
		return KindRateLimit
	case "authentication_error", "permission_error", "invalid_api_key":
		return KindAuth
	case "not_found_error", "model_not_found":
		return KindEndpoint
	case "timeout_error", "modelTimeoutException":
		return KindTimeout
	case "invalid_request_error", "invalid_prompt", "validationException":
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
	case http.StatusFailedDependency: // Bedrock's model failed.
		return KindUnavailable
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
		// Message is all that Bedrock's body has; the name is in a header.
		Message string `json:"message"`
	}
	switch err := json.Unmarshal(body, &parsed); {
	case err == nil && parsed.Error != nil && res.StatusCode == http.StatusOK:
		return parsed.Error.streamError()
	case err == nil && parsed.Error != nil:
		failure.Kind, failure.detail = parsed.Error.kind(res.StatusCode), parsed.Error.String()
		failure.RetryAfter = cmp.Or(failure.RetryAfter, retryAfter(strings.TrimSuffix(parsed.Error.Details.RetryDelay, "s")))
	case res.StatusCode < http.StatusBadRequest:
		failure.Kind, failure.detail = KindEndpoint, "the response is not an event stream, and redirects are not followed"
	case err == nil && parsed.Message != "":
		name, _, _ := strings.Cut(res.Header.Get("X-Amzn-Errortype"), ":")
		bare := fault{Type: name, Message: parsed.Message}
		failure.Kind, failure.detail = bare.kind(res.StatusCode), bare.String()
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
