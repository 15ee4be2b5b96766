package harness

import (
	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/shared/token"
)

// API returns a client of the running gateway, with its token.
func (s *Spiny) API() api.Client {
	s.t.Helper()
	found, err := token.Find(s.t.Context(), s.state().Secrets, s.Config())
	s.check(err)
	return api.Client{URL: s.URL, Token: found}
}

// Call calls a method over HTTP, and requires it to succeed.
func Call[R, P any](s *Spiny, method string, params P) R {
	s.t.Helper()
	result, err := api.Invoke[R](s.t.Context(), s.API(), method, params)
	s.check(err)
	return result
}
