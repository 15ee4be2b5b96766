package render

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Marked is a dialect that puts marks around styled text, and counts them against the limit.
type Marked struct {
	// maxBytes, if set, also bounds a message in UTF-8.
	MaxBytes             int
	MaxLength            int
	Bold, Italic, Strike string
	// MidWord holds the marks that also work inside a word.
	MidWord []string
	// Languages is true if a fence may name one.
	Languages bool
	// Prose writes part of a line so that it stays text, and Code writes it as code.
	Prose, Code func(text string) string
	// Fenced writes the inside of a fence.
	Fenced func(text string) string
	// Labels reports whether Link can put a target behind a label.
	Labels func(label, target string) bool
	Link   func(label, target string) string
}

// Split implements [Dialect].
func (m *Marked) Split(markdown string, limit int) []Chunk {
	if limit <= 0 || limit > m.MaxLength {
		limit = m.MaxLength
	}
	d := m.settleLinks(Parse(markdown), limit)
	for mark, flag := range map[string]func(*Style) *bool{
		m.Bold:   func(s *Style) *bool { return &s.Bold },
		m.Italic: func(s *Style) *bool { return &s.Italic },
		m.Strike: func(s *Style) *bool { return &s.Strike },
	} {
		if !slices.Contains(m.MidWord, mark) {
			dropMidWord(d, flag)
		}
	}
	return Split(d, limit, m.render)
}

// settleLinks makes each link one run. A target that cannot go behind its label, or would crowd
// out the message, follows it as text.
func (m *Marked) settleLinks(d Document, limit int) Document {
	var b builder
	for i, start := 0, 0; i < len(d.runs); i++ {
		s := d.runs[i].Style
		for s.Link != "" && i+1 < len(d.runs) && d.runs[i+1].Link == s.Link {
			i++
			next := d.runs[i]
			s.Bold, s.Italic, s.Strike, s.Code = s.Bold && next.Bold, s.Italic && next.Italic, s.Strike && next.Strike, s.Code && next.Code
		}
		text, target := d.Text[start:d.runs[i].end], s.Link
		start = d.runs[i].end
		if target == "" || m.Labels(text, target) && len(target) <= limit/2 {
			b.write(text, s)
			continue
		}
		s.Link = ""
		b.write(text, s)
		if text != target {
			b.write(" ("+target+")", Style{Quote: s.Quote})
		}
	}
	return b.document()
}

// dropMidWord clears a style wherever it starts or ends inside a word, where its marks would show.
func dropMidWord(d Document, flag func(*Style) *bool) {
	inWord := func(at int) bool {
		before, _ := utf8.DecodeLastRuneInString(d.Text[:at])
		after, _ := utf8.DecodeRuneInString(d.Text[at:])
		return unicode.In(before, unicode.L, unicode.N) && unicode.In(after, unicode.L, unicode.N)
	}
	first, start := 0, 0
	for i := range d.runs {
		if !*flag(&d.runs[i].Style) {
			first, start = i+1, d.runs[i].end
			continue
		}
		if ends := i+1 == len(d.runs) || !*flag(&d.runs[i+1].Style); ends && (inWord(start) || inWord(d.runs[i].end)) {
			for j := first; j <= i; j++ {
				*flag(&d.runs[j].Style) = false
			}
		}
	}
}

func (m *Marked) render(piece Document, limit int) (Chunk, bool) {
	piece = piece.Trimmed()
	chunk := Chunk{Text: m.write(piece)}
	if Units(chunk.Text) > limit && utf8.RuneCountInString(piece.Text) == 1 {
		// No shorter piece can make room for the marks.
		piece = Literal(piece.Text)
		chunk.Text = m.write(piece)
	}
	if plain := piece.Plain(limit); plain != chunk.Text {
		chunk.Plain = plain
	}
	return chunk, Units(chunk.Text) <= limit && (m.MaxBytes == 0 || len(chunk.Text) <= m.MaxBytes)
}

func (m *Marked) write(piece Document) string {
	w := lineWriter{Marked: m}
	for text, s := range piece.All() {
		if s.Pre {
			w.fence(text, s)
			continue
		}
		for line := range strings.Lines(text) {
			w.span(line, s)
			if strings.HasSuffix(line, "\n") {
				w.endLine()
			}
		}
	}
	w.closeTo(0)
	return w.out.String()
}

// lineWriter keeps marks on one line and next to their text, as they only count there.
type lineWriter struct {
	*Marked
	out  strings.Builder
	open []string
	// space is held back until it is known which marks close before it.
	space string
	begun bool
}

func (w *lineWriter) span(text string, s Style) {
	rest := strings.TrimLeftFunc(text, unicode.IsSpace)
	core := strings.TrimRightFunc(rest, unicode.IsSpace)
	w.space += text[:len(text)-len(rest)]
	if s.Quote && !w.begun {
		w.out.WriteString("> ")
		w.begun = true
	}
	if core == "" {
		return
	}
	want, shared := w.marks(s), 0
	for shared < min(len(w.open), len(want)) && w.open[shared] == want[shared] {
		shared++
	}
	w.closeTo(shared)
	w.out.WriteString(w.space + strings.Join(want[shared:], ""))
	w.open, w.space, w.begun = want, rest[len(core):], true
	switch {
	case s.Link != "":
		w.out.WriteString(w.Link(core, s.Link))
	case s.Code:
		w.out.WriteString(w.Code(core))
	default:
		w.out.WriteString(w.Prose(core))
	}
}

func (m *Marked) marks(s Style) (marks []string) {
	if s.Bold {
		marks = append(marks, m.Bold)
	}
	if s.Italic {
		marks = append(marks, m.Italic)
	}
	if s.Strike {
		marks = append(marks, m.Strike)
	}
	return marks
}

func (w *lineWriter) closeTo(depth int) {
	for ; len(w.open) > depth; w.open = w.open[:len(w.open)-1] {
		w.out.WriteString(w.open[len(w.open)-1])
	}
}

func (w *lineWriter) endLine() {
	w.closeTo(0)
	w.out.WriteByte('\n')
	w.space, w.begun = "", false
}

func (w *lineWriter) fence(text string, s Style) {
	if w.begun {
		w.endLine()
	}
	if !w.Languages {
		s.Language = ""
	}
	if strings.Contains(text, "```") {
		text = PartBackticks(text)
	}
	w.out.WriteString("```" + s.Language + "\n" + w.Fenced(text) + "\n```")
	w.space, w.begun = "", true
}

// PartBackticks keeps backticks from ending their own code, with zero-width spaces.
func PartBackticks(text string) string { return strings.ReplaceAll(text, "`", "`\u200b") }

// Backticked writes code where a span cannot hold a backtick, so such code goes without marks.
func Backticked(text string) string {
	if strings.Contains(text, "`") {
		return text
	}
	return "`" + text + "`"
}

// AsIs is for text that a dialect cannot or need not escape.
func AsIs(text string) string { return text }

// IsWebLink reports whether a link leads to a web page.
func IsWebLink(target string) bool {
	return strings.HasPrefix(target, "https://") || strings.HasPrefix(target, "http://")
}
