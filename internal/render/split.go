package render

import (
	"sort"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// Split cuts d into pieces of at most limit UTF-16 units, each at the best place, and writes them out.
func Split(d Document, limit int, write PieceWriter) []Chunk {
	var chunks []Chunk
	for start := 0; start < len(d.Text); {
		rest := d.Text[start:]
		renderFirst := func(n int) (Chunk, bool) { return write(d.slice(start, start+n), limit) }

		n := cut(rest, prefixWithin(rest, limit))
		chunk, fits := renderFirst(n)
		for !fits && utf8.RuneCountInString(rest[:n]) > 1 {
			longest := sort.Search(n, func(i int) bool {
				_, fits := renderFirst(runeStart(rest, i+1))
				return !fits
			})
			n = cut(rest, runeStart(rest, min(longest, n-1)))
			chunk, fits = renderFirst(n)
		}
		if !IsBlank(rest[:n]) {
			chunks = append(chunks, chunk)
		}
		start += n
	}
	return chunks
}

// prefixWithin returns how many bytes of text fit in limit UTF-16 units.
func prefixWithin(text string, limit int) int {
	if len(text) <= limit {
		return len(text)
	}
	for i, r := range text {
		if limit -= utf16.RuneLen(r); limit < 0 {
			return i
		}
	}
	return len(text)
}

// runeStart moves i back to the start of its code point.
func runeStart(text string, i int) int {
	for i < len(text) && !utf8.RuneStart(text[i]) {
		i--
	}
	return i
}

// boundary ranks the places to cut, worst first.
type boundary int

const (
	afterCluster boundary = iota
	afterWord
	afterSentence
	afterLine
	afterParagraph
)

// cut returns the best place to end a piece of text that may be room bytes long. The piece holds
// at least one code point, so that splitting always ends.
func cut(text string, room int) int {
	if room == len(text) {
		return room
	}
	// One code point past the room decides whether a cluster ends there.
	_, next := utf8.DecodeRuneInString(text[room:])
	if room == 0 {
		return next
	}
	best, bestRank := room, afterCluster
	for at, state := 0, -1; ; {
		var cluster string
		cluster, _, _, state = uniseg.FirstGraphemeClusterInString(text[at:room+next], state)
		if at += len(cluster); at > room {
			return best
		}
		rank := afterCluster
		// However good, an early boundary would leave a stub of a message.
		if at >= room/3 {
			rank = rankEnd(text[:at])
		}
		if rank >= bestRank {
			best, bestRank = at, rank
		}
	}
}

func rankEnd(text string) boundary {
	last, size := utf8.DecodeLastRuneInString(text)
	before := text[:len(text)-size]
	switch last {
	case '\n':
		if strings.HasSuffix(before, "\n") || strings.HasSuffix(before, "\n\r") {
			return afterParagraph
		}
		return afterLine
	case '。', '！', '？':
		return afterSentence
	case ' ', '\t', '\u3000':
		if r, _ := utf8.DecodeLastRuneInString(before); strings.ContainsRune(".!?…।؟", r) {
			return afterSentence
		}
		return afterWord
	case '，', '、':
		return afterWord
	default:
		return afterCluster
	}
}
