package model

import (
	"encoding/base64"

	"github.com/anthropics/anthropic-sdk-go/v2"
	"github.com/sashabaranov/go-openai"
)

// Image is a picture that is already within the providers' limits.
type Image struct {
	MIME string
	Data []byte
}

func (i Image) encoded() string { return base64.StdEncoding.EncodeToString(i.Data) }

// MayBeImage reports whether an image could have caused the failure. Providers share no code for
// that: most answer 400 or 413, OpenRouter 404, and local servers 500.
func (e *Error) MayBeImage() bool {
	return e.Kind == KindRejected || e.Kind == KindOverflow || e.Kind == KindEndpoint || e.Kind == KindUnavailable
}

func (t turn) anthropicBlocks() []anthropic.ContentBlockParamUnion {
	var blocks []anthropic.ContentBlockParamUnion
	for _, image := range t.images {
		blocks = append(blocks, anthropic.NewImageBlockBase64(image.MIME, image.encoded()))
	}
	return append(blocks, anthropic.NewTextBlock(t.text))
}

// openAIMessage keeps to a plain string where it can, since some servers take nothing else.
func (t turn) openAIMessage() openai.ChatCompletionMessage {
	if len(t.images) == 0 {
		return openai.ChatCompletionMessage{Role: string(t.role), Content: t.text}
	}
	var parts []openai.ChatMessagePart
	for _, image := range t.images {
		url := &openai.ChatMessageImageURL{URL: "data:" + image.MIME + ";base64," + image.encoded()}
		parts = append(parts, openai.ChatMessagePart{Type: openai.ChatMessagePartTypeImageURL, ImageURL: url})
	}
	parts = append(parts, openai.ChatMessagePart{Type: openai.ChatMessagePartTypeText, Text: t.text})
	return openai.ChatCompletionMessage{Role: string(t.role), MultiContent: parts}
}
