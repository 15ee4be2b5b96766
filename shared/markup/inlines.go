package markup

import (
	"bytes"
	"net/url"
	"regexp"
	"strings"

	"github.com/yuin/goldmark/ast"
	gfm "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/util"
)

const (
	maxLinkBytes = 2048
	// maxPathBytes is how far to look around a backslash for signs of a Windows path.
	maxPathBytes = 64
)

func (b *builder) inlines(parent ast.Node, s style, indent string) {
	for n := parent.FirstChild(); n != nil; n = n.NextSibling() {
		b.inline(n, s, indent)
	}
}

func (b *builder) inline(node ast.Node, s style, indent string) {
	switch n := node.(type) {
	case *ast.Text:
		b.prose(n, s, indent)
		return
	case *ast.Link:
		b.link(n, n.Destination, n.Title, s, indent)
		return
	case *ast.Image:
		b.link(n, n.Destination, n.Title, s, indent)
		return
	case *ast.AutoLink:
		if label := string(n.Label(b.source)); isSafeLink(label) {
			s.link = label
			b.write(label, s)
		} else {
			b.write("<"+label+">", s)
		}
	case *gfm.TaskCheckBox:
		if n.IsChecked {
			b.write("☑ ", s)
		} else {
			b.write("☐ ", s)
		}
	case *ast.Emphasis:
		s.italic = s.italic || n.Level == 1
		s.bold = s.bold || n.Level == 2
	case *gfm.Strikethrough:
		s.strike = true
	case *ast.CodeSpan:
		s.code = true
	}
	b.inlines(node, s, indent)
}

func (b *builder) prose(n *ast.Text, s style, indent string) {
	if n.IsRaw() || s.code {
		b.write(string(n.Value(b.source)), s)
		return
	}
	from, to := n.Segment.Start, n.Segment.Stop
	for i := from; i+1 < to; i++ {
		if b.source[i] == '\\' && util.IsPunct(b.source[i+1]) && !b.inWindowsPath(i) {
			b.write(resolveEntities(b.source[from:i])+string(b.source[i+1]), s)
			i++
			from = i + 1
		}
	}
	b.write(resolveEntities(b.source[from:to]), s)
	// A backslash that ends a line is more often a directory or a shell command than a break.
	if n.HardLineBreak() && bytes.HasPrefix(b.source[to:], []byte(`\`)) {
		b.write(`\`, s)
	}
	if n.SoftLineBreak() || n.HardLineBreak() {
		b.write("\n"+indent, s)
	}
}

var (
	entity      = regexp.MustCompile(`&#?\w{1,32};`)
	windowsPath = regexp.MustCompile(`(^|\W)[A-Za-z]:\\|\\[\pL\d]`)
	userLink    = regexp.MustCompile(`^tg://user\?id=\d+$`)
)

func resolveEntities(text []byte) string {
	if bytes.IndexByte(text, '&') < 0 {
		return string(text)
	}
	return string(entity.ReplaceAllFunc(text, func(name []byte) []byte {
		return util.ResolveNumericReferences(util.ResolveEntityNames(name))
	}))
}

// inWindowsPath reports whether the backslash at i is in a word that has a drive letter, or a
// backslash that cannot be an escape.
func (b *builder) inWindowsPath(i int) bool {
	before, after := b.source[max(0, i-maxPathBytes):i], b.source[i:min(len(b.source), i+maxPathBytes)]
	start, end := i-len(before)+bytes.LastIndexAny(before, " \t\n")+1, i+len(after)
	if space := bytes.IndexAny(after, " \t\n"); space >= 0 {
		end = i + space
	}
	return windowsPath.Match(b.source[start:end])
}

func (b *builder) link(n ast.Node, destination, title []byte, s style, indent string) {
	target := resolveEntities(util.UnescapePunctuations(destination))
	if isSafeLink(target) {
		linked, start := s, b.text.Len()
		linked.link = target
		b.inlines(n, linked, indent)
		if isBlank(b.text.String()[start:]) {
			b.write(target, linked)
		}
	} else {
		// Shown as written, which is also right for code such as handlers[i](event).
		if n.Kind() == ast.KindImage {
			b.write("!", s)
		}
		b.write("[", s)
		b.inlines(n, s, indent)
		b.write("]("+string(destination)+")", s)
	}
	if len(title) > 0 {
		b.write(" ("+string(title)+")", s)
	}
}

// isSafeLink admits web and mail addresses and mentions. Other tg: links can change settings.
func isSafeLink(target string) bool {
	if len(target) > maxLinkBytes {
		return false
	}
	u, err := url.Parse(target)
	if err != nil {
		return false
	}
	switch u.Scheme {
	case "http", "https":
		return u.Hostname() != ""
	case "mailto":
		return strings.Contains(u.Opaque, "@")
	default:
		return userLink.MatchString(target)
	}
}
