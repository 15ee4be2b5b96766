package harness

import (
	"strings"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

// Said returns the end of a user's turn, which for a message of one line is the message itself,
// without the envelope that the runner put before it.
func Said(turn string) string { return turn[strings.LastIndex(turn, "\n")+1:] }

// Parrot answers "re: " and what was said last. It is how a new installation's model answers.
func Parrot(r modelmock.Request) modelmock.Response {
	return modelmock.Text("re: ", Said(r.LastUserText()))
}

// Answer gives a response to every request that ends with the given message, and leaves the
// others to whatever answered them before.
func (s *Spiny) Answer(said string, response modelmock.Response) {
	s.AnswerWith(said, func(modelmock.Request) modelmock.Response { return response })
}

// AnswerWith is like Answer, for a response that depends on the request.
func (s *Spiny) AnswerWith(said string, handler func(modelmock.Request) modelmock.Response) {
	s.answers.Store(said, handler)
	s.Model.Handle(s.answer)
}

// Use has the model meet a message with the calls, one after another, and then answer with the
// text of the last result.
func (s *Spiny) Use(said string, calls ...modelmock.Call) {
	s.AnswerWith(said, modelmock.InTurn(calls...))
}

func (s *Spiny) answer(r modelmock.Request) modelmock.Response {
	if handler, ok := s.answers.Load(Said(r.LastUserText())); ok {
		return handler.(func(modelmock.Request) modelmock.Response)(r)
	}
	return Parrot(r)
}

// Hold keeps back the model's "re: " answer to a message until release is called.
func (s *Spiny) Hold(said string) (release func()) {
	gate := make(chan struct{})
	response := modelmock.Text("re: ", said)
	response.Hold = gate
	s.Answer(said, response)
	return sync.OnceFunc(func() { close(gate) })
}

// Asked returns the message that each model request so far ended with.
func (s *Spiny) Asked() []string {
	var asked []string
	for _, r := range s.Model.Requests() {
		asked = append(asked, Said(r.LastUserText()))
	}
	return asked
}

// OnBothAPIs runs a test in parallel for each model API, with the fragment that selects it.
func OnBothAPIs(t *testing.T, test func(t *testing.T, fragment string)) {
	t.Helper()
	for api, fragment := range map[string]string{"anthropic": "{}", "openai": OpenAI} {
		t.Run(api, func(t *testing.T) {
			t.Parallel()
			test(t, fragment)
		})
	}
}
