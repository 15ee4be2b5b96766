package modelmock

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
)

// Request is an accepted request, in the same form for both APIs.
type Request struct {
	// Index counts the server's accepted requests from zero.
	Index    int
	API      config.API
	Model    string
	System   string
	Messages []Message
	// MaxTokens is the limit on the answer, under either of its names.
	MaxTokens int
	Header    http.Header
	Body      []byte

	withUsage bool
}

// Message is one turn of the conversation. Role is "user" or "assistant".
type Message struct {
	Role   string
	Text   string
	Images []Image
}

// LastUserText returns the newest message, which is always the user's.
func (r Request) LastUserText() string { return r.Messages[len(r.Messages)-1].Text }

// check applies the rules of the strictest services: Anthropic's on blank text and on the last
// message, and those of open models' chat templates on the order of roles.
func (r Request) check(stream bool) error {
	switch {
	case r.Model == "":
		return errors.New("model: field required")
	case !stream:
		return errors.New("stream: this server only streams")
	case len(r.Messages) == 0:
		return errors.New("messages: at least one message is required")
	case r.Messages[len(r.Messages)-1].Role != "user":
		return errors.New("messages: the last message must be the user's")
	}
	for i, m := range r.Messages {
		if want := [...]string{"user", "assistant"}[i%2]; m.Role != want {
			return fmt.Errorf("messages.%d: roles must alternate, starting with the user; got %q", i, m.Role)
		}
		for _, image := range m.Images {
			if image.API != r.API || m.Role != "user" {
				return fmt.Errorf("messages.%d.content: an image must be the user's, in this API's form", i)
			}
		}
		if m.Text == "" {
			return fmt.Errorf("messages.%d.content: field required", i)
		}
	}
	return nil
}

type wireMessage struct {
	Role    string  `json:"role"`
	Content content `json:"content"`
}

// content is a string or a list of images and text blocks, none of them blank.
type content struct {
	text   string
	images []Image
}

func (c *content) UnmarshalJSON(data []byte) error {
	blocks := []block{{Type: "text"}}
	if json.Unmarshal(data, &blocks[0].Text) != nil {
		blocks = nil
		if err := json.Unmarshal(data, &blocks); err != nil {
			return err
		}
	}
	var texts []string
	for _, b := range blocks {
		if b.Type == "image" || b.Type == "image_url" {
			image, err := b.image()
			if err != nil {
				return err
			}
			c.images = append(c.images, image)
			continue
		}
		if b.Type != "text" || strings.TrimSpace(b.Text) == "" {
			return errors.New("content: every block must be text that is not blank")
		}
		texts = append(texts, b.Text)
	}
	c.text = strings.Join(texts, "\n\n")
	return nil
}

func neutral(wire []wireMessage) []Message {
	messages := make([]Message, len(wire))
	for i, m := range wire {
		messages[i] = Message{m.Role, m.Content.text, m.Content.images}
	}
	return messages
}

// decode refuses unknown fields, as both services do.
func decode[T any](header http.Header, body []byte) (T, error) {
	var fields T
	if !strings.HasPrefix(header.Get("Content-Type"), "application/json") {
		return fields, errors.New("Content-Type: must be application/json")
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&fields)
	return fields, err
}
