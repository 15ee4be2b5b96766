package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// Code says what sort of failure an [Error] is.
type Code string

// The codes.
const (
	InvalidRequest Code = "INVALID_REQUEST"
	Unauthorized   Code = "UNAUTHORIZED"
	Forbidden      Code = "FORBIDDEN"
	NotFound       Code = "NOT_FOUND"
	TooLarge       Code = "TOO_LARGE"
	RateLimited    Code = "RATE_LIMITED"
	Unavailable    Code = "UNAVAILABLE"
)

var statuses = map[Code]int{
	InvalidRequest: http.StatusBadRequest,
	Unauthorized:   http.StatusUnauthorized,
	Forbidden:      http.StatusForbidden,
	NotFound:       http.StatusNotFound,
	TooLarge:       http.StatusRequestEntityTooLarge,
	RateLimited:    http.StatusTooManyRequests,
	Unavailable:    http.StatusServiceUnavailable,
}

// Error is a failure as a caller is told it.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// Status is the HTTP status that goes with the error.
func (e *Error) Status() int { return statuses[e.Code] }

type errorBody struct {
	Error *Error `json:"error"`
}

func errorf(code Code, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

func invalidf(format string, args ...any) error { return errorf(InvalidRequest, format, args...) }

// explain makes any error fit to show, and logs one that is not the caller's doing.
func (s *Server) explain(ctx context.Context, err error) *Error {
	told := Error{Unavailable, err.Error()}
	if known, ok := errors.AsType[*Error](err); ok {
		told = *known
	} else if ctx.Err() == nil {
		s.env.Log.Error("cannot answer an API call", "err", err)
	}
	if cfg, err := s.env.Config(ctx); err == nil {
		told.Message = cfg.Redactor.Redact(told.Message)
	}
	return &told
}
