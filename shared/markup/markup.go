// Package markup renders a model's Markdown for a chat service and splits it into messages.
package markup

import (
	"strings"

	"github.com/spiny-gateway/spiny/internal/render"
)

// Dialect names a way of writing formatted text.
type Dialect int

// Verbatim passes the Markdown on as it is.
const Verbatim Dialect = 0

// Format says how a service wants its messages.
type Format struct {
	Dialect Dialect
	// Limit is the length of the longest message in UTF-16 units, as the service counts it.
	// Zero or less means the service's own limit, and none for [Verbatim]. One escaped character
	// is never cut, so a limit must have room for the longest escape, which is 5.
	Limit int
	// Own, if set, is a channel's own dialect, and takes the place of Dialect.
	Own render.Dialect
}

// Chunk is one message: its Text, and the same without markup as Plain, if that differs.
type Chunk = render.Chunk

// Split renders markdown as messages that each fit f, in order. It cuts between paragraphs where
// it can, then lines, sentences, words and grapheme clusters, and never inside a code point.
// Styles that cross a cut are closed and reopened. Invalid UTF-8 is repaired, and no chunk is
// blank, so blank input gives none.
//
// Markdown that is over 256 KiB, or so dense with markers that parsing would be slow, is sent
// as literal text.
func Split(markdown string, f Format) []Chunk {
	markdown = strings.ToValidUTF8(markdown, "\uFFFD")
	dialect := f.Own
	if dialect == nil {
		dialect = f.Dialect.named()
	}
	switch {
	case render.IsBlank(markdown):
		return nil
	case dialect != nil:
		return dialect.Split(markdown, f.Limit)
	case f.Limit <= 0:
		return []Chunk{{Text: markdown}}
	default:
		return render.Split(render.Literal(markdown), f.Limit, verbatim)
	}
}

func verbatim(piece render.Document, _ int) (Chunk, bool) { return Chunk{Text: piece.Text}, true }
