package render

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/rivo/uniseg"
	"github.com/yuin/goldmark/ast"
	gfm "github.com/yuin/goldmark/extension/ast"
)

// A wider cell overflows its column, so that it does not pad every other row.
const maxColumnWidth = 40

// table writes aligned columns of monospaced text.
func (b *builder) table(table *gfm.Table, s Style) {
	var rows [][]string
	widths := make([]int, len(table.Alignments))
	for row := table.FirstChild(); row != nil; row = row.NextSibling() {
		cells := b.cells(row)
		for i, cell := range cells[:min(len(cells), len(widths))] {
			widths[i] = max(widths[i], 1, min(uniseg.StringWidth(cell), maxColumnWidth))
		}
		rows = append(rows, cells)
	}
	if !fitsPadded(rows, widths) {
		widths = slices.Repeat([]int{1}, len(widths))
	}
	var lines []string
	for r, cells := range rows {
		for i := range min(len(cells), len(widths)) {
			cells[i] = pad(cells[i], widths[i], table.Alignments[i])
		}
		lines = append(lines, strings.TrimRight(strings.Join(cells, " | "), " "))
		if r == 0 {
			rules := make([]string, len(widths))
			for i, width := range widths {
				rules[i] = strings.Repeat("-", width)
			}
			lines = append(lines, strings.Join(rules, "-+-"))
		}
	}
	s.Pre = true
	b.write(strings.Join(lines, "\n"), s)
}

// fitsPadded reports whether aligning the columns leaves a table of a sensible size. A few wide cells
// above many short rows would otherwise turn it into mostly spaces.
func fitsPadded(rows [][]string, widths []int) bool {
	const smallTable, maxGrowth = 16 << 10, 3
	var bare, padded int
	for _, cells := range rows {
		for i, cell := range cells[:min(len(cells), len(widths))] {
			bare, padded = bare+len(cell)+len(" | "), padded+max(len(cell), widths[i])+len(" | ")
		}
	}
	return padded <= max(smallTable, maxGrowth*bare)
}

func (b *builder) cells(row ast.Node) (cells []string) {
	for cell := row.FirstChild(); cell != nil; cell = cell.NextSibling() {
		content := builder{source: b.source}
		content.inlines(cell, Style{}, "")
		cells = append(cells, content.document().Plain(math.MaxInt))
	}
	// GFM drops the cells that a row has beyond its header's.
	if last := row.LastChild(); last != nil && last.Lines().Len() > 0 {
		rest, _, _ := bytes.Cut(b.source[last.Lines().At(0).Stop:], []byte("\n"))
		if rest = bytes.Trim(rest, "| \t"); len(rest) > 0 {
			cells = append(cells, string(rest))
		}
	}
	return cells
}

func pad(cell string, width int, alignment gfm.Alignment) string {
	spaces := strings.Repeat(" ", max(0, width-uniseg.StringWidth(cell)))
	switch alignment {
	case gfm.AlignRight:
		return spaces + cell
	case gfm.AlignCenter:
		return spaces[:len(spaces)/2] + cell + spaces[len(spaces)/2:]
	default:
		return cell + spaces
	}
}
