package session

import "github.com/spiny-gateway/spiny/shared/transcript"

// Spent is what the current transcript has used. It starts again with each new transcript.
type Spent struct {
	Usage transcript.Usage `json:"usage,omitzero"`
	USD   float64          `json:"usd,omitempty"`
	// Unpriced says that USD leaves out calls to a model with no known price.
	Unpriced bool `json:"unpriced,omitempty"`
	// Model wrote the last answer, whose context and text came to ContextTokens.
	Model         string `json:"model,omitempty"`
	ContextTokens int    `json:"contextTokens,omitempty"`
}

// Charge adds a model call to the session's totals, which are stored with the lease's next write.
func (l *Lease) Charge(usage transcript.Usage, usd float64, priced bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := &l.head.Spent
	s.Usage, s.USD, s.Unpriced = s.Usage.Plus(usage), s.USD+usd, s.Unpriced || !priced
}

func (s *Spent) note(e transcript.Event) {
	if e.Role == transcript.Assistant && e.Usage.Tokens() > 0 {
		s.Model, s.ContextTokens = e.Model, e.Usage.Tokens()
	}
}
