package model

import (
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// emptyMessage stands for a message with no text, which providers refuse.
const emptyMessage = "(empty message)"

// turn is what one side said before the other spoke.
type turn struct {
	role   transcript.Role
	text   string
	images []Image
}

// turns returns the history in the shape that every provider accepts: it starts with the person,
// the two sides alternate, and no text is blank.
func turns(req Request) []turn {
	all := make([]turn, 0, len(req.History))
	for i, event := range req.History {
		if !spoken(event) || len(all) == 0 && event.Role != transcript.User {
			continue
		}
		text := event.Content
		if blank(text) {
			text = emptyMessage
		}
		if last := len(all) - 1; last >= 0 && all[last].role == event.Role {
			all[last].text += "\n\n" + text
			all[last].images = slices.Concat(all[last].images, req.Images[i])
		} else {
			all = append(all, turn{event.Role, text, req.Images[i]})
		}
	}
	return all
}

// spoken is false for a failure notice, which a model would take for its own words and imitate.
func spoken(event transcript.Event) bool {
	return event.Role == transcript.User || event.Role == transcript.Assistant && !event.Failed && !blank(event.Content)
}

// newest returns the last event that is part of the conversation, or the zero event.
func newest(history []transcript.Event) transcript.Event {
	for _, event := range slices.Backward(history) {
		if spoken(event) {
			return event
		}
	}
	return transcript.Event{}
}

func awaitsAnswer(history []transcript.Event) bool { return newest(history).Role == transcript.User }

func blank(text string) bool { return strings.TrimSpace(text) == "" }
