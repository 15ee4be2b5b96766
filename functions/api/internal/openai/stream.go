package openai

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// keepAlivePeriod is well below the idle limits of common proxies.
const keepAlivePeriod = 15 * time.Second

// Stream is an answer in server-sent events. It must be ended with Finish or Fail.
//
// A delta cannot be taken back, while a turn's text can start over, after a tool step or a failed
// attempt. Text that agrees with what was sent is not repeated, and other text begins a new
// paragraph. A finished stream therefore always ends with the whole reply.
type Stream struct {
	completion Completion
	// paragraph is what has been sent since the text last started over.
	paragraph string
	ended     chan struct{}
	beating   sync.WaitGroup

	mu sync.Mutex
	w  http.ResponseWriter
}

// Stream sends the head of the answer, and keeps the connection alive.
func (c Completion) Stream(w http.ResponseWriter) *Stream {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	s := &Stream{completion: c, w: w, ended: make(chan struct{})}
	s.chunk([]choice{{Delta: &reply{Role: "assistant"}}}, nil)
	s.beating.Go(func() {
		for {
			select {
			case <-s.ended:
				return
			case <-time.After(keepAlivePeriod):
				s.send(": keep-alive\n\n")
			}
		}
	})
	return s
}

// Draft takes all that the model has written so far in its current attempt.
func (s *Stream) Draft(text string) {
	// The reply is trimmed, so space is sent only once something follows it.
	if text = strings.TrimSpace(text); !strings.HasPrefix(s.paragraph, text) {
		s.advance(text)
	}
}

// Finish completes the reply, and reports the usage if it is given.
func (s *Stream) Finish(text string, used *transcript.Usage) {
	s.stopBeating()
	if text != "" && text != s.paragraph {
		s.advance(text)
	}
	s.chunk([]choice{{Delta: &reply{}, FinishReason: new("stop")}}, nil)
	if used != nil {
		s.chunk([]choice{}, usageOf(*used))
	}
	s.send("data: [DONE]\n\n")
}

// Fail ends the stream with an event that clients raise as an error.
func (s *Stream) Fail(e *Error) {
	s.stopBeating()
	s.send("data: %s\n", e.body())
}

func (s *Stream) stopBeating() {
	close(s.ended)
	s.beating.Wait()
}

func (s *Stream) advance(text string) {
	delta, continues := strings.CutPrefix(text, s.paragraph)
	if !continues {
		delta = "\n\n" + text
	}
	s.paragraph = text
	s.chunk([]choice{{Delta: &reply{Content: delta}}}, nil)
}

func (s *Stream) chunk(choices []choice, used *usage) {
	s.send("data: %s\n", s.completion.encode("chat.completion.chunk", choices, used))
}

// send ignores failure, since a client that leaves ends the request's context.
func (s *Stream) send(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _ = fmt.Fprintf(s.w, format, args...)
	_ = http.NewResponseController(s.w).Flush()
}
