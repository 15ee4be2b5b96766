package runner

import (
	"slices"
	"sort"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// minResultTokens is what a tool result keeps, however little room there is.
const minResultTokens = 60

// cutResults shortens the longest tool results of a copy of the events, until they fit the room.
func cutResults(events []transcript.Event, room int) []transcript.Event {
	total := tokensOf(events)
	if total <= room {
		return events
	}
	var sizes []int
	for _, e := range events {
		if e.Role == transcript.Tool {
			sizes = append(sizes, estimateTokens(e.Content))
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
			events[i].Content = cutToTokens(e.Content, max(minResultTokens, tooMuch-1))
		}
	}
	return events
}

// cutToTokens takes out the middle of a text that is over the limit, and leaves a marker there.
func cutToTokens(text string, limit int) string {
	short := text
	for chars := min(3*limit, utf8.RuneCountInString(text)); chars > 0 && estimateTokens(short) > limit; chars = chars * 9 / 10 {
		short = cut(text, chars)
	}
	return short
}

func tokensOf(events []transcript.Event) int {
	const perEvent, perNote = 4, 50
	total := 0
	for _, event := range events {
		total += perEvent + estimateTokens(event.Content)
		for _, c := range event.Calls {
			total += perNote + estimateTokens(c.Arguments)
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

// estimateTokens errs on the high side: three ASCII characters to a token, and any other alone.
func estimateTokens(text string) int {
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
