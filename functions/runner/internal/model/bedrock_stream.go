package model

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws/protocol/eventstream"
	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime/types"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

type bedrockEvent struct {
	Index int `json:"contentBlockIndex"`
	Start struct {
		Call *struct {
			ID   string `json:"toolUseId"`
			Name string `json:"name"`
		} `json:"toolUse"`
	} `json:"start"`
	Delta struct {
		Text string `json:"text"`
		Call *struct {
			Input string `json:"input"`
		} `json:"toolUse"`
		Reasoning *struct {
			Text      string `json:"text"`
			Signature string `json:"signature"`
			Redacted  string `json:"redactedContent"`
		} `json:"reasoningContent"`
	} `json:"delta"`
	StopReason types.StopReason `json:"stopReason"`
	Usage      *struct {
		Input      int `json:"inputTokens"`
		Output     int `json:"outputTokens"`
		CacheRead  int `json:"cacheReadInputTokens"`
		CacheWrite int `json:"cacheWriteInputTokens"`
	} `json:"usage"`
	Message string `json:"message"`
}

func readBedrock(x *exchange, req Request) (Reply, error) {
	d, decoder, stream := newDraft(req), eventstream.NewDecoder(), bufio.NewReader(x)
	thinking := -1 // the index of the newest reasoning block, which has no start event
	for {
		event, err := nextBedrock(decoder, stream)
		if err != nil && d.Stop != "" {
			// Only the token counts follow the stop event.
			return d.whole(), nil
		}
		if err != nil {
			return Reply{}, err
		}
		if r := event.Delta.Reasoning; r != nil {
			if event.Index != thinking {
				d.think(transcript.Thought{Hidden: r.Redacted != ""})
			}
			thinking = event.Index
			d.thinkOn(r.Text, r.Signature+r.Redacted)
		}
		if err := event.apply(d); err != nil {
			return Reply{}, err
		}
		if event.Usage != nil && d.Stop != "" {
			return d.whole(), nil
		}
	}
}

func nextBedrock(decoder *eventstream.Decoder, stream *bufio.Reader) (event bedrockEvent, err error) {
	frame, err := decoder.Decode(stream, nil)
	if err != nil {
		return event, fmt.Errorf("the stream broke off: %w", err)
	}
	err = json.Unmarshal(frame.Payload, &event)
	if name := cmp.Or(frame.Headers.Get(":exception-type"), frame.Headers.Get(":error-code")); name != nil {
		return event, (&fault{Type: name.String(), Message: event.Message}).streamError()
	}
	if err != nil {
		return event, fmt.Errorf("read an event: %w", err)
	}
	return event, nil
}

func (e *bedrockEvent) apply(d *draft) error {
	if u := e.Usage; u != nil {
		d.Usage = transcript.Usage{Input: u.Input, Output: u.Output, CacheRead: u.CacheRead, CacheWrite: u.CacheWrite}
	}
	switch e.StopReason {
	case "":
	case types.StopReasonMaxTokens, types.StopReasonModelContextWindowExceeded:
		d.Stop = StopLength
	case types.StopReasonContentFiltered, types.StopReasonGuardrailIntervened, "refusal":
		d.Stop = StopRefusal
	case types.StopReasonMalformedModelOutput, types.StopReasonMalformedToolUse:
		return &Error{Kind: KindUnavailable, detail: "the stop reason is " + string(e.StopReason)}
	default:
		d.Stop = StopEnd
	}
	switch {
	case e.Start.Call != nil:
		return d.calls.add(fragment{index: &e.Index, id: e.Start.Call.ID, name: e.Start.Call.Name})
	case e.Delta.Call != nil:
		return d.calls.add(fragment{index: &e.Index, arguments: e.Delta.Call.Input})
	default:
		return d.text.add(e.Delta.Text)
	}
}
