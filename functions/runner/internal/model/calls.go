package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

const (
	// maxCalls bounds the calls of one reply, whose bytes together are bound by maxAnswerBytes.
	maxCalls = 256
	// These two are OpenAI's limits, which are the stricter.
	maxIDBytes   = 40
	maxNameBytes = 64
)

// fragment is a piece of a call in a stream. Servers leave out, or repeat, any part of it.
type fragment struct {
	index               *int
	id, name, arguments string
}

// partialCall is a call in the making.
type partialCall struct {
	index     *int
	id, name  string
	arguments strings.Builder
}

func (c *partialCall) closed() bool {
	text := strings.TrimSpace(c.arguments.String())
	return strings.HasSuffix(text, "}") && isObject(text)
}

// precedes reports whether f opens another call, although it has this one's index or none.
func (c *partialCall) precedes(f fragment) bool {
	switch {
	case f.name == "" || c.name == "":
		return false
	case f.name != c.name || f.id != "" && c.id != "" && f.id != c.id:
		return true
	default:
		return (f.arguments != "" || f.index == nil && f.id == "") && c.closed()
	}
}

// callStream assembles the calls of one reply.
type callStream struct {
	calls []*partialCall
	bytes int
}

func (s *callStream) add(f fragment) error {
	call := s.find(f)
	if call == nil || call.precedes(f) {
		call = &partialCall{index: f.index}
		s.calls = append(s.calls, call)
		s.bytes += len(f.id) + len(f.name)
	}
	if s.bytes += len(f.arguments); s.bytes > maxAnswerBytes || len(s.calls) > maxCalls {
		return &Error{Kind: KindTooLong, detail: fmt.Sprintf("the answer has over %d calls or %d bytes of them", maxCalls, maxAnswerBytes)}
	}
	call.id, call.name = cmp.Or(call.id, f.id), cmp.Or(call.name, f.name)
	call.arguments.WriteString(f.arguments)
	return nil
}

// find returns the newest call that f could belong to, or nil.
func (s *callStream) find(f fragment) *partialCall {
	for _, call := range slices.Backward(s.calls) {
		switch {
		case f.index != nil:
			if call.index != nil && *call.index == *f.index {
				return call
			}
		case f.id == "" || f.id == call.id:
			return call
		}
	}
	return nil
}

// whole returns the calls of a stream that reached its end.
func (s *callStream) whole(stop StopReason) []transcript.ToolCall {
	if stop == StopRefusal {
		return nil
	}
	var calls []transcript.ToolCall
	ids := callIDs{}
	for _, call := range s.calls {
		if call.name == "" || stop == StopLength && !call.closed() {
			continue
		}
		arguments := call.arguments.String()
		if blank(arguments) {
			arguments = "{}"
		}
		calls = append(calls, transcript.ToolCall{ID: ids.claim(call.id), Name: call.name, Arguments: arguments})
	}
	return calls
}

// callIDs hands out ids that every provider accepts. Each depends only on those before it, so a
// history that grows keeps the ids it had.
type callIDs map[string]bool

func (taken callIDs) claim(wanted string) string {
	base := identifier(cmp.Or(wanted, "call"), maxIDBytes)
	id := base
	for n := len(taken); taken[id]; n++ {
		suffix := "_" + strconv.Itoa(n)
		id = base[:min(len(base), maxIDBytes-len(suffix))] + suffix
	}
	taken[id] = true
	return id
}

// identifier fits text to the alphabet that providers allow in ids and names.
func identifier(text string, maxBytes int) string {
	text = strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' {
			return r
		}
		return '_'
	}, text)
	return text[:min(len(text), maxBytes)]
}

func isObject(text string) bool {
	return strings.HasPrefix(strings.TrimSpace(text), "{") && json.Valid([]byte(text))
}

// schema gives an empty one in place of none, which providers refuse.
func (t Tool) schema() json.RawMessage {
	if len(t.Schema) == 0 {
		return json.RawMessage(`{"type":"object","properties":{}}`)
	}
	return t.Schema
}
