// Package tokens estimates how much of a model's window a text takes, and cuts text to fit.
package tokens

import (
	"fmt"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// minResultTokens is what a tool result keeps, however little room there is.
const minResultTokens = 60

// CutResults shortens the longest tool results of a copy of the events, until they fit the room.
func CutResults(events []transcript.Event, room int) []transcript.Event {
	total := OfEvents(events)
	if total <= room {
		return events
	}
	var sizes []int
	for _, e := range events {
		if e.Role == transcript.Tool {
			sizes = append(sizes, OfText(e.Content))
		}
	}
	tooMuch := sort.Search(total, func(each int) bool {
		left := total
		for _, size := range sizes {
			left -= max(0, size-each)
		}
		return left > room
	})
	events = slices.Clone(events)
	for i, e := range events {
		if e.Role == transcript.Tool {
			events[i].Content = Cut(e.Content, max(minResultTokens, tooMuch-1))
		}
	}
	return events
}

// Cut takes out the middle of a text that is over the limit, and leaves a marker there.
func Cut(text string, limit int) string {
	short := text
	for chars := min(3*limit, utf8.RuneCountInString(text)); chars > 0 && OfText(short) > limit; chars = chars * 9 / 10 {
		short = CutChars(text, chars)
	}
	return short
}

// OfEvents estimates events with their calls and attachments.
func OfEvents(events []transcript.Event) int {
	const perEvent, perNote = 4, 50
	total := 0
	for _, event := range events {
		total += perEvent + OfText(event.Content)
		for _, c := range event.Calls {
			total += perNote + OfText(c.Arguments)
		}
		if event.Reasoning != nil {
			total += event.Usage.Output // Signed thinking is sent back, and only this count covers it.
		}
		for _, a := range event.Attachments {
			total += perNote + a.Tokens
		}
	}
	return total
}

// OfTools estimates what declaring the tools takes.
func OfTools(tools []model.Tool) int {
	total := 0
	for _, t := range tools {
		total += OfText(t.Description) + len(t.Schema)/3
	}
	return total
}

// OfText errs on the high side: three ASCII characters to a token, and any other alone.
func OfText(text string) int {
	ascii, other := 0, 0
	for _, r := range text {
		if r < utf8.RuneSelf {
			ascii++
		} else {
			other++
		}
	}
	return ascii/3 + other
}

// CutChars keeps the start and the end of a long result, where its subject and its errors are.
func CutChars(text string, limit int) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	if len(text) <= limit {
		return text
	}
	chars := []rune(text)
	if len(chars) <= limit {
		return text
	}
	head, tail := chars[:limit*3/4], chars[len(chars)-limit/4:]
	return fmt.Sprintf("%s\n[… %d characters cut; ask for a smaller part to see them …]\n%s",
		string(head), len(chars)-len(head)-len(tail), string(tail))
}

// OfCall estimates the usage of a call whose provider reported none.
func OfCall(req model.Request, reply model.Reply) transcript.Usage {
	input := OfText(req.System) + OfEvents(req.History) + OfTools(req.Tools)
	return transcript.Usage{Input: input, Output: OfEvents([]transcript.Event{{Content: reply.Text, Calls: reply.Calls}})}
}
