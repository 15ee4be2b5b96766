package modelmock

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
)

// foreignCall is the signature that Gemini accepts on a call that it did not make.
const foreignCall = "skip_thought_signature_validator"

var (
	bindsPrefix   = regexp.MustCompile(`claude-(\w+-5-5|fable)`)
	adaptiveOnly  = regexp.MustCompile(`claude-\w+-(4-[7-9]|5)`)
	errNotThought = errors.New("messages: with a thinking budget, a turn of tool calls must start with a thinking block")
)

// Thought is a signed block that a request sends back. Only Claude's have Text.
type Thought struct{ Text, Signature string }

// Overflow refuses a request as too long for the model, in each API's own way.
func Overflow() Response { return Response{Status: http.StatusBadRequest, overflow: true} }

func (r Response) overflowOf(api config.API) Response {
	switch api {
	case config.AnthropicMessages:
		r.Message = "prompt is too long: 210000 tokens > 200000 maximum"
	case config.BedrockConverse:
		r.Message = "The model returned the following errors: Input is too long for requested model."
	case config.Gemini:
		r.Message = "The input token count (1200000) exceeds the maximum number of tokens allowed (1048576)."
	default:
		r.Code = "context_length_exceeded"
	}
	return r
}

// sign signs a thought that opens the message at the given index.
func (r Request) sign(index int, text string) string {
	signed := []any{r.API, r.Model, text}
	if bindsPrefix.MatchString(r.Model) {
		signed = append(signed, r.System, r.Tools, r.Messages[:index])
	}
	data, _ := json.Marshal(signed) // All of it came from JSON.
	sum := sha256.Sum256(data)
	return base64.StdEncoding.EncodeToString(sum[:])
}

func (r Request) signNext(text string) string { return jsonString(r.sign(len(r.Messages), text)) }

func (r Request) checkThoughts() error {
	for i, m := range r.Messages {
		for _, thought := range m.Thoughts {
			if m.Role != "assistant" || thought.Signature != r.sign(i, thought.Text) {
				return fmt.Errorf("messages.%d: the signature is not valid for this thought, model and prefix", i)
			}
		}
	}
	return nil
}

// claudeThinking holds the same members on Anthropic's API and on Bedrock.
type claudeThinking struct {
	Thinking struct {
		Type   string `json:"type"`
		Budget int    `json:"budget_tokens"`
	} `json:"thinking"`
	Output struct {
		Effort string `json:"effort"`
	} `json:"output_config"`
}

// settle checks the settings against the request, and notes them in it.
func (c claudeThinking) settle(r *Request, temperature float64) error {
	r.Thinking = c.Output.Effort
	switch {
	case temperature != 0 && temperature != 1 && (c.Thinking.Type != "" || adaptiveOnly.MatchString(r.Model)):
		return errors.New("temperature: may only be 1 here")
	case c.Thinking.Type != "enabled":
		return nil
	case adaptiveOnly.MatchString(r.Model):
		return errors.New("thinking.type: this model takes only adaptive")
	case c.Thinking.Budget < 1024 || c.Thinking.Budget >= r.MaxTokens:
		return errors.New("thinking.budget_tokens: must be at least 1024 and less than max_tokens")
	}
	r.Thinking = fmt.Sprint(c.Thinking.Budget)
	var err error
	for _, m := range slices.Backward(r.Messages) {
		switch {
		case m.Role != "assistant":
		case len(m.Calls) == 0:
			return err
		case len(m.Thoughts) == 0:
			err = errNotThought
		default:
			err = nil
		}
	}
	return err
}
