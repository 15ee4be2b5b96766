package render

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/yuin/goldmark/ast"
	gfm "github.com/yuin/goldmark/extension/ast"
)

// builder turns goldmark's tree into a document.
type builder struct {
	source []byte
	text   strings.Builder
	runs   []run
}

func (b *builder) document() Document { return Document{b.text.String(), b.runs} }

func (b *builder) write(text string, s Style) {
	if text == "" {
		return
	}
	b.text.WriteString(text)
	if last := len(b.runs) - 1; last >= 0 && b.runs[last].Style == s {
		b.runs[last].end = b.text.Len()
		return
	}
	b.runs = append(b.runs, run{b.text.Len(), s})
}

// blocks writes the children of parent. Lines after the first start with indent.
func (b *builder) blocks(parent ast.Node, s Style, indent string) {
	for n := parent.FirstChild(); n != nil; n = n.NextSibling() {
		if previous := n.PreviousSibling(); previous != nil {
			b.write(b.gap(previous, n), s)
			if !n.IsRaw() && n.Kind() != gfm.KindTable {
				b.write(indent, s)
			}
		}
		b.block(n, s, indent)
	}
}

// gap keeps the blank line between two blocks if the source has one, and sets tables apart.
func (b *builder) gap(previous, next ast.Node) string {
	before := b.source[:min(max(next.Pos(), 0), len(b.source))]
	between := before[len(bytes.TrimRight(before, " \t\n>")):]
	if bytes.Count(between, []byte("\n")) > 1 || previous.Kind() == gfm.KindTable || next.Kind() == gfm.KindTable {
		return "\n\n"
	}
	return "\n"
}

func (b *builder) block(node ast.Node, s Style, indent string) {
	switch n := node.(type) {
	case *ast.Heading:
		s.Bold = true
		b.inlines(n, s, indent)
	case *ast.Blockquote:
		s.Quote = true
		b.blocks(n, s, indent)
	case *ast.List:
		b.list(n, s, indent)
	case *ast.ThematicBreak:
		b.write("———", s)
	case *ast.FencedCodeBlock:
		b.fence(n, s)
	case *ast.CodeBlock:
		b.code(n, s)
	case *gfm.Table:
		b.table(n, s)
	default:
		b.inlines(n, s, indent)
	}
}

var languageName = regexp.MustCompile(`^[\w+#.-]{1,32}$`)

func (b *builder) fence(n *ast.FencedCodeBlock, s Style) {
	if n.Info != nil {
		// Anything more than a language, such as a file name, is for the reader.
		info := string(n.Info.Value(b.source))
		if first, _, _ := strings.Cut(info, " "); !languageName.MatchString(info) || IsBlank(string(n.Lines().Value(b.source))) {
			b.write(info+"\n", s)
			info = first
		}
		s.Language = languageName.FindString(info)
	}
	b.code(n, s)
}

func (b *builder) code(n ast.Node, s Style) {
	s.Pre = true
	b.write(strings.TrimRight(string(n.Lines().Value(b.source)), "\n"), s)
}

func (b *builder) list(list *ast.List, s Style, indent string) {
	number := list.Start
	for item := list.FirstChild(); item != nil; item = item.NextSibling() {
		if item != list.FirstChild() {
			if !list.IsTight {
				b.write("\n", s)
			}
			b.write("\n"+indent, s)
		}
		switch {
		case list.IsOrdered():
			// Items that all carry the first number are counted; other numbers mean what they say.
			if written, ok := b.writtenNumber(item); ok && written != list.Start {
				number = written
			}
			b.write(strconv.Itoa(number)+string(list.Marker)+" ", s)
			number++
		case !item.HasChildren():
			b.write(string(list.Marker), s)
		case !isTask(item):
			b.write("• ", s)
		}
		b.blocks(item, s, indent+"  ")
	}
}

func (b *builder) writtenNumber(item ast.Node) (int, bool) {
	if item.Pos() < 0 || item.Pos() > len(b.source) {
		return 0, false
	}
	line := bytes.TrimLeft(b.source[item.Pos():], " \t")
	digits := line[:len(line)-len(bytes.TrimLeft(line, "0123456789"))]
	number, err := strconv.Atoi(string(digits))
	return number, err == nil
}

func isTask(item ast.Node) bool {
	_, ok := item.FirstChild().FirstChild().(*gfm.TaskCheckBox)
	return ok
}
