package json5

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrNoValue is returned for a path that leads to nothing.
var ErrNoValue = errors.New("it is not set")

// Set returns src with a value at a path, and the rest of the text as it was. It makes the
// containers that are missing. The index just past an array's end appends to it.
func Set(src string, path Path, value *Node) (string, error) {
	root, err := Parse("", src)
	if err != nil {
		return "", err
	}
	s := styleOf(src, root)
	n, rest := root.Reach(path)
	if len(rest) == 0 || n.Kind == Null {
		if n.Kind == String {
			s.quote = src[n.Pos.Offset]
		}
		margin, _ := marginAt(src, n.Pos.Offset)
		return checked(src[:n.Pos.Offset] + s.block(nest(rest, value), margin) + src[n.End:])
	}
	if i, ok := index(rest[0]); n.Kind == Array && (!ok || i != len(n.Items)) {
		return "", fmt.Errorf("expected an index from 0 to %d, the last of which adds to the list", len(n.Items))
	}
	if n.Kind != Array && n.Kind != Object {
		return "", errors.New("the path leads through a value that is neither an object nor a list; set that value as a whole")
	}
	return checked(s.insert(src, n, rest[0], nest(rest[1:], value)))
}

// Delete returns src without the value at a path. The comments around it stay.
func Delete(src string, path Path) (string, error) {
	if len(path) == 0 {
		return "", errors.New("the whole text cannot be removed; name a key")
	}
	// A repeated key goes as often as it was written, or its earlier value would come into force.
	for removed := false; ; removed = true {
		root, err := Parse("", src)
		if err != nil {
			return "", err
		}
		parent, n := root.At(path[:len(path)-1]), root.At(path)
		switch {
		case removed && (n == nil || parent.Kind == Array):
			return src, nil
		case n == nil:
			return "", ErrNoValue
		}
		src = remove(src, parent.elements(), n)
	}
}

// checked refuses a result that is past the limits of [Parse].
func checked(src string) (string, error) {
	if _, err := Parse("", src); err != nil {
		return "", err
	}
	return src, nil
}

// nest wraps a value in the containers that a path goes through. Only the step 0 makes a list.
func nest(path Path, value *Node) *Node {
	for _, step := range slices.Backward(path) {
		if step == "0" {
			value = &Node{Kind: Array, Items: []*Node{value}}
		} else {
			value = NewObject().With(step, value)
		}
	}
	return value
}

// insert adds a last element, on a line of its own if its neighbour has one.
func (s style) insert(src string, container *Node, key string, value *Node) string {
	label, elements := s.label(container, key), container.elements()
	inside, closer := container.Pos.Offset+1, container.End-1
	afterComments := len(strings.TrimRight(src[:closer], " \t\r\n"))
	line := func(margin string) string { return s.newline + margin + label + s.block(value, margin) }

	if len(elements) == 0 {
		if strings.ContainsAny(src[afterComments:closer], "\r\n") {
			margin, _ := marginAt(src, closer)
			return src[:afterComments] + line(margin+s.indent) + src[afterComments:]
		}
		text := label + s.inline(value)
		if container.Kind == Object {
			text = " " + text + " "
		}
		return src[:inside] + text + src[inside:]
	}
	last := elements[len(elements)-1]
	end := last.Value.End
	margin, ownLine := marginAt(src, last.Pos.Offset)
	if !ownLine {
		return src[:end] + ", " + label + s.inline(value) + src[end:]
	}
	if _, trailing := commaAfter(src, end); trailing {
		return src[:afterComments] + line(margin) + "," + src[afterComments:]
	}
	return src[:end] + "," + src[end:afterComments] + line(margin) + src[afterComments:]
}

func commaAfter(src string, offset int) (int, bool) {
	s := scanner{src: src, pos: Pos{Offset: offset}}
	err := s.skipSpace()
	return s.pos.Offset, err == nil && s.peek() == ','
}

// remove takes out an element with one comma, and its line if that leaves it blank.
func remove(src string, elements []Member, n *Node) string {
	i := slices.IndexFunc(elements, func(e Member) bool { return e.Value == n })
	before, after := src[:elements[i].Pos.Offset], src[n.End:]
	comma, followed := commaAfter(src, n.End)
	if followed {
		after = src[n.End:comma] + src[comma+1:]
	} else if i > 0 {
		comma, _ = commaAfter(src, elements[i-1].Value.End)
		before = before[:comma] + before[comma+1:]
	}
	left, right := strings.TrimRight(before, " \t"), strings.TrimLeft(after, " \t")
	_, startsLine := marginAt(before, len(before))
	switch finishesLine := right[0] == '\r' || right[0] == '\n'; {
	case startsLine && finishesLine:
		return left + strings.TrimPrefix(strings.TrimPrefix(right, "\r"), "\n")
	case finishesLine, !startsLine && !followed:
		return left + after
	default:
		return before + right
	}
}
