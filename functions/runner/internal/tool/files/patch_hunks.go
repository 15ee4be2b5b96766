package files

import (
	"fmt"
	"slices"
	"strings"
)

// likenesses are tried in turn, so that an exact match wins over an earlier loose one.
var likenesses = []func(string) string{
	func(text string) string { return text },
	func(text string) string { return strings.TrimRight(text, " \t") },
	loosely,
}

// applyHunks leaves context lines as the file has them, and its last line ended or not.
func (s section) applyHunks(ls lines) (string, error) {
	var out lines
	next, ending := 0, ls.ending()
	for i, h := range s.hunks {
		at, err := h.find(ls, next)
		if err != nil {
			return "", fmt.Errorf("hunk %d: %w", i+1, err)
		}
		out, next = append(out, ls[next:at]...), at
		for _, l := range h.lines {
			switch l[0] {
			case '+':
				out = append(out, line{l[1:], ending})
			case ' ':
				out = append(out, ls[next])
				next++
			default:
				next++
			}
		}
	}
	out = append(out, ls[next:]...)
	for i := range out {
		if out[i].end == "" {
			out[i].end = ending
		}
	}
	if len(ls) > 0 && len(out) > 0 && ls[len(ls)-1].end == "" {
		out[len(out)-1].end = ""
	}
	return out.join(""), nil
}

// find returns the line, from the given one on, at which the hunk begins.
func (h hunk) find(ls lines, from int) (int, error) {
	for _, anchor := range h.anchors {
		at := seek(ls, []string{anchor}, from)
		if at < 0 {
			return 0, fmt.Errorf("the line %.200q after @@ was not found; give a whole line of the file, or @@ alone", anchor)
		}
		from = at + 1
	}
	var old []string
	for _, l := range h.lines {
		if l[0] != '+' {
			old = append(old, l[1:])
		}
	}
	switch {
	case h.atEnd || len(old) == 0 && len(h.anchors) == 0:
		from = max(from, len(ls)-len(old))
	case len(old) > 0 && len(h.anchors) > 0 && loosely(old[0]) == loosely(ls[from-1].text):
		from-- // the hunk repeats its anchor
	}
	at := seek(ls, old, from)
	if at < 0 {
		wanted := strings.Join(old, "\n")
		return 0, fmt.Errorf("these lines were not found from line %d on: %.400q. %s", from+1, wanted, hint(ls, wanted))
	}
	return at, nil
}

// seek returns the first place from the given one where the wanted lines stand, or -1.
func seek(ls lines, wanted []string, from int) int {
	for _, like := range likenesses {
		for at := from; at+len(wanted) <= len(ls); at++ {
			if slices.EqualFunc(ls[at:at+len(wanted)], wanted, func(l line, w string) bool { return like(l.text) == like(w) }) {
				return at
			}
		}
	}
	return -1
}
