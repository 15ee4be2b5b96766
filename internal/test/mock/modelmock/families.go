package modelmock

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// This file holds the rules that go with a model's name on OpenAI's two APIs.

var (
	openAIReasoner = regexp.MustCompile(`^(gpt-[56]|o\d)`)
	lacksNone      = regexp.MustCompile(`^(gpt-5$|gpt-6-astra|gpt-6\.1|gpt-.*-pro|o\d)`)
	toolsOrReason  = regexp.MustCompile(`^gpt-(5\.[4-6]|6)`)
	mistralID      = regexp.MustCompile(`^[a-zA-Z0-9]{9}$`)
)

func checkEffort(model, effort string, temperature *float64) error {
	switch {
	case effort == "none" && lacksNone.MatchString(model):
		return errors.New("effort: none is not supported with this model")
	case temperature == nil:
		return nil
	case *temperature < 0 || *temperature > 2:
		return errors.New("temperature: must be from 0 to 2")
	case effort != "none" && openAIReasoner.MatchString(model):
		return errors.New("temperature: not supported with reasoning")
	default:
		return nil
	}
}

func (b openAIBody) checkFamily() error {
	switch {
	case len(b.Tools) > 0 && toolsOrReason.MatchString(b.Model) && b.ReasoningEffort != "none":
		return errors.New(`reasoning_effort: must be "none" for this model to use tools`)
	case len(b.Tools) > 128 && strings.HasPrefix(b.Model, "gpt-"):
		return errors.New("tools: at most 128")
	case b.MaxTokens != 0 && openAIReasoner.MatchString(b.Model):
		return errors.New("max_tokens: use max_completion_tokens with this model")
	}
	for i, m := range b.Messages {
		if err := m.checkFamily(b.Model, i > 0 && b.Messages[i-1].Role == "tool"); err != nil {
			return fmt.Errorf("messages.%d: %w", i, err)
		}
	}
	return nil
}

// checkFamily takes a name with its maker in front for one at OpenRouter.
func (m openAIMessage) checkFamily(model string, afterResult bool) error {
	is := func(prefix string) bool { return strings.HasPrefix(model, prefix) }
	wantsReasoning := m.Role == "assistant" && (is("deepseek-") || is("kimi-"))
	switch {
	case wantsReasoning != (m.Reasoning != ""):
		return errors.New("reasoning_content: required of this model's assistant, and unknown elsewhere")
	case is("mistral-") && afterResult && m.Role == "user":
		return errors.New("the role user cannot follow the role tool")
	case is("mistral-") && m.Role == "tool" && !mistralID.MatchString(m.CallID):
		return errors.New("tool_call_id: must be nine letters or digits")
	case len(m.Calls) == 0:
		return nil
	case is("gemini-3") != (m.Calls[0].Extra.Google.Signature == foreignCall):
		return errors.New("extra_content: Gemini 3 needs a signature, and no other model takes one")
	case is("google/gemini-3") != (len(m.Details) == 1 && m.Details[0].ID == m.Calls[0].ID && m.Details[0].Data == foreignCall):
		return errors.New("reasoning_details: Gemini 3 needs a signature, and no other model takes one")
	default:
		return nil
	}
}
