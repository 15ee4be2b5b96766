package modelmock

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// Tool is a tool that a request declares.
type Tool struct {
	Name, Description string
	Schema            json.RawMessage
}

// Call is a model's request to run a tool. In a script, the server fills in an empty ID.
type Call struct {
	Name string
	// Arguments is sent as it is, so it need not be valid JSON.
	Arguments string
	ID        string
}

// Result answers a call. OpenAI's API has no flag for an error, so there IsError stands for a
// leading "Error: ", which is not part of Text.
type Result struct {
	CallID  string
	Text    string
	IsError bool
}

func flaggedResult(callID, text string) Result {
	text, isError := strings.CutPrefix(text, "Error: ")
	return Result{CallID: callID, Text: text, IsError: isError}
}

// Calls is a complete answer that makes the given calls at once.
func Calls(calls ...Call) Response {
	return Response{Calls: calls, Usage: transcript.Usage{Input: 10, Output: len(calls)}}
}

// BrokenCalls streams the calls up to the middle of the last one, and then an overloaded error.
func BrokenCalls(calls ...Call) Response {
	return Response{Calls: calls, HalfCall: true, Ending: Fail, Message: "Overloaded"}
}

// InTurn makes the calls one after another, and then answers with the text of the last result. It
// goes by the request alone, so it serves any number of turns, and a request that is sent again.
func InTurn(calls ...Call) func(Request) Response {
	return func(r Request) Response {
		results := r.Results()
		if len(results) < len(calls) {
			return Calls(calls[len(results)])
		}
		return Text(r.LastResult().Text)
	}
}

// ToolNames returns the names of the declared tools, in their order.
func (r Request) ToolNames() []string {
	var names []string
	for _, tool := range r.Tools {
		names = append(names, tool.Name)
	}
	return names
}

// Results returns the results since the user's newest words, oldest first.
func (r Request) Results() []Result {
	var results []Result
	for _, m := range r.Messages[r.lastSaid()+1:] {
		results = append(results, m.Results...)
	}
	return results
}

// LastResult returns the last of [Request.Results], or the zero Result.
func (r Request) LastResult() Result {
	if results := r.Results(); len(results) > 0 {
		return results[len(results)-1]
	}
	return Result{}
}

// The lengths are OpenAI's and the alphabet of ids is Anthropic's: the stricter of each.
var (
	validName = regexp.MustCompile(`^[a-zA-Z0-9_-]{1,64}$`)
	validID   = regexp.MustCompile(`^[a-zA-Z0-9_-]{1,40}$`)
	validKey  = regexp.MustCompile(`^[a-zA-Z0-9_.-]{1,64}$`)
)

func (r Request) checkTools() error {
	if r.NoCalls && len(r.Tools) == 0 {
		return errors.New("tool_choice: only allowed when tools are specified")
	}
	names := r.ToolNames()
	for i, tool := range r.Tools {
		var schema struct {
			Type                           string
			Properties                     map[string]json.RawMessage
			OneOf, AnyOf, AllOf, Enum, Not json.RawMessage
		}
		if !validName.MatchString(tool.Name) || slices.Index(names, tool.Name) != i {
			return fmt.Errorf("tools.%d: the name %q must be unique and match %s", i, tool.Name, validName)
		}
		if json.Unmarshal(tool.Schema, &schema) != nil || schema.Type != "object" {
			return fmt.Errorf(`tools.%d: the schema's type must be "object"`, i)
		}
		if len(schema.OneOf)+len(schema.AnyOf)+len(schema.AllOf)+len(schema.Enum)+len(schema.Not) > 0 {
			return fmt.Errorf("tools.%d: the schema cannot have oneOf, anyOf, allOf, enum or not at the top level", i)
		}
		for key, property := range schema.Properties {
			var of struct {
				Type  string
				Items json.RawMessage
			}
			if !validKey.MatchString(key) || json.Unmarshal(property, &of) == nil && of.Type == "array" && of.Items == nil {
				return fmt.Errorf("tools.%d: the property %q must match %s, and an array must have items", i, key, validKey)
			}
		}
	}
	return nil
}

// checkPairs wants each call answered once, in the very next message, and no other result.
func (r Request) checkPairs() error {
	used := map[string]bool{}
	var open []string
	for i, m := range r.Messages {
		for _, result := range m.Results {
			at := slices.Index(open, result.CallID)
			if at < 0 || m.Role != "user" {
				return fmt.Errorf("messages.%d: the result for %q answers no call of the message before", i, result.CallID)
			}
			open = slices.Delete(open, at, at+1)
		}
		if len(open) > 0 {
			return fmt.Errorf("messages.%d: no result for the calls %q", i, open)
		}
		for _, call := range m.Calls {
			switch {
			case m.Role != "assistant":
				return fmt.Errorf("messages.%d: only the assistant makes calls", i)
			case !validID.MatchString(call.ID) || used[call.ID]:
				return fmt.Errorf("messages.%d: the id %q must be unique and match %s", i, call.ID, validID)
			case !validName.MatchString(call.Name):
				return fmt.Errorf("messages.%d: the name %q must match %s", i, call.Name, validName)
			case !json.Valid([]byte(call.Arguments)) || !strings.HasPrefix(strings.TrimSpace(call.Arguments), "{"):
				return fmt.Errorf("messages.%d: the arguments of %q must be a JSON object", i, call.ID)
			}
			used[call.ID], open = true, append(open, call.ID)
		}
	}
	return nil
}

// streamCalls returns the events of each call, whose arguments come in two pieces.
func streamCalls(d dialect, response Response) []string {
	var events []string
	for i, call := range response.Calls {
		arguments := []rune(call.Arguments)
		middle := len(arguments) / 2
		events = append(events, d.call(i, call), d.arguments(i, string(arguments[:middle])))
		if !response.HalfCall || i < len(response.Calls)-1 {
			events = append(events, d.arguments(i, string(arguments[middle:])))
		}
	}
	return events
}
