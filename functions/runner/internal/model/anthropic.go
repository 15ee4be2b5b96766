package model

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/anthropics/anthropic-sdk-go/v2"
	"github.com/anthropics/anthropic-sdk-go/v2/option"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

const (
	// anthropicVersion is the one that Anthropic-compatible services speak too; the SDK's is newer.
	anthropicVersion = "2023-06-01"
	// anthropicMaxTokens serves where the config sets none, since the API requires a limit.
	anthropicMaxTokens = 8192
)

// anthropicMessages speaks Anthropic's Messages API.
type anthropicMessages struct{}

func (anthropicMessages) complete(ctx context.Context, x *exchange, req Request) (Reply, error) {
	history := turnsFor(x.model, req)
	settings := settleClaude(x.model, history)
	// Unlike anthropic.NewClient, a bare service reads no key, address or profile from the environment.
	service := anthropic.NewMessageService(anthropicOptions(x, settings)...)
	stream := service.NewStreaming(ctx, anthropicParams(x.model.ID, settings.maxTokens, req, history))
	defer func() { _ = stream.Close() }()
	if err := stream.Err(); err != nil {
		return Reply{}, x.sendError(err)
	}
	return readAnthropic(x, req)
}

func anthropicOptions(x *exchange, settings claudeSettings) []option.RequestOption {
	m := x.model
	options := []option.RequestOption{
		option.WithHTTPClient(x),
		option.WithBaseURL(m.BaseURL),
		option.WithMaxRetries(0),
		option.WithStreamIdleTimeout(0),
		option.WithoutOpenTelemetry(),
		option.WithHeader("anthropic-version", anthropicVersion),
	}
	switch {
	case m.APIKey.IsZero():
	case m.BearerAuth:
		options = append(options, option.WithHeader("Authorization", "Bearer "+m.APIKey.Reveal()))
	default:
		options = append(options, option.WithHeader("X-Api-Key", m.APIKey.Reveal()))
	}
	if settings.temperature != nil {
		options = append(options, option.WithJSONSet("temperature", *settings.temperature))
	}
	for name, value := range settings.fields {
		options = append(options, option.WithJSONSet(name, value))
	}
	return options
}

// anthropicEvent holds the few fields that are read, which decode faster than the SDK's union.
type anthropicEvent struct {
	Type    string `json:"type"`
	Index   *int   `json:"index"`
	Message struct {
		Usage anthropicUsage `json:"usage"`
	} `json:"message"`
	Block struct {
		Type      string          `json:"type"`
		Text      string          `json:"text"`
		ID        string          `json:"id"`
		Name      string          `json:"name"`
		Input     json.RawMessage `json:"input"`
		Thinking  string          `json:"thinking"`
		Signature string          `json:"signature"`
		Data      string          `json:"data"`
	} `json:"content_block"`
	Delta struct {
		Text       string               `json:"text"`
		JSON       string               `json:"partial_json"`
		Thinking   string               `json:"thinking"`
		Signature  string               `json:"signature"`
		StopReason anthropic.StopReason `json:"stop_reason"`
	} `json:"delta"`
	Usage anthropicUsage `json:"usage"`
	Error *fault         `json:"error"`
}

// addCalls passes on the part of a call that the event holds, if any.
func (e *anthropicEvent) addCalls(calls *callStream) error {
	switch {
	case e.Block.Type == "tool_use":
		f := fragment{index: e.Index, id: e.Block.ID, name: e.Block.Name}
		// Anthropic opens with an empty input, but some compatible services send it whole.
		var input map[string]json.RawMessage
		if json.Unmarshal(e.Block.Input, &input) == nil && len(input) > 0 {
			f.arguments = string(e.Block.Input)
		}
		return calls.add(f)
	case e.Delta.JSON != "":
		return calls.add(fragment{index: e.Index, arguments: e.Delta.JSON})
	default:
		return nil
	}
}

// addThought passes on the part of a thought that the event holds, if any.
func (e *anthropicEvent) addThought(d *draft) {
	switch e.Block.Type {
	case "thinking":
		d.think(transcript.Thought{Text: e.Block.Thinking, Signature: e.Block.Signature})
	case "redacted_thinking":
		d.think(transcript.Thought{Signature: e.Block.Data, Hidden: true})
	default:
		d.thinkOn(e.Delta.Thinking, e.Delta.Signature)
	}
}

type anthropicUsage struct {
	Input      int `json:"input_tokens"`
	Output     int `json:"output_tokens"`
	CacheRead  int `json:"cache_read_input_tokens"`
	CacheWrite int `json:"cache_creation_input_tokens"`
}

// over updates the earlier counts: those in a stream are running totals, and some are left out.
func (u anthropicUsage) over(earlier transcript.Usage) transcript.Usage {
	return transcript.Usage{
		Input:      cmp.Or(u.Input, earlier.Input),
		Output:     cmp.Or(u.Output, earlier.Output),
		CacheRead:  cmp.Or(u.CacheRead, earlier.CacheRead),
		CacheWrite: cmp.Or(u.CacheWrite, earlier.CacheWrite),
	}
}

func readAnthropic(x *exchange, req Request) (Reply, error) {
	stop := StopEnd
	return x.read(newDraft(req), func(d *draft, data []byte) error {
		var event anthropicEvent
		if err := json.Unmarshal(data, &event); err != nil {
			return fmt.Errorf("read an event: %w", err)
		}
		if event.Error != nil {
			return event.Error.streamError()
		}
		switch event.Type {
		case "message_start":
			d.Usage = event.Message.Usage.over(d.Usage)
		case "content_block_start", "content_block_delta":
			event.addThought(d)
			return cmp.Or(d.text.add(event.Block.Text+event.Delta.Text), event.addCalls(&d.calls))
		case "message_delta":
			d.Usage, stop = event.Usage.over(d.Usage), anthropicStop(event.Delta.StopReason)
		case "message_stop":
			d.Stop = stop
		}
		return nil
	})
}

func anthropicStop(reason anthropic.StopReason) StopReason {
	switch reason {
	case anthropic.StopReasonMaxTokens, anthropic.StopReasonModelContextWindowExceeded, anthropic.StopReasonPauseTurn:
		return StopLength
	case anthropic.StopReasonRefusal:
		return StopRefusal
	default:
		return StopEnd
	}
}
