package setting

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// Cursor points at one value of the tree, or at where it would be. Moving it records which keys
// were read. Its getters return false for a value that is absent or unusable, and warn of the latter.
type Cursor struct {
	Reading *Reading
	// Node is nil if the value is absent or null.
	Node *json5.Node
	Place
	// Name is the value's key, and Shape its path with "*" for every id and index.
	Name, Shape string
	// base supplies the keys that Node lacks.
	base *Cursor
}

// Present reports whether there is a value other than null.
func (c Cursor) Present() bool { return c.Node != nil }

// Is reports whether there is a value of that kind.
func (c Cursor) Is(kind json5.Kind) bool { return c.Node != nil && c.Node.Kind == kind }

// MissingVariable names the unset variable that makes the value unusable, if there is one.
func (c Cursor) MissingVariable() string { return c.Reading.Unset[c.Node] }

// Warn reports a value that the config can do without.
func (c Cursor) Warn(kind Kind, format string, args ...any) {
	c.Reading.Warn(kind, c.Place, fmt.Sprintf(format, args...))
}

// Fail reports a value that keeps the whole config from loading.
func (c Cursor) Fail(format string, args ...any) {
	c.Reading.Fail(c.Place, fmt.Errorf(format, args...))
}

// Expected warns of a value of the wrong form, unless its variable has been warned of already.
func (c Cursor) Expected(what string) {
	if c.Present() && c.MissingVariable() == "" {
		c.Warn(KindInvalid, "expected %s", what)
	}
}

func (c Cursor) descend(node *json5.Node, at Place, name, shape string) Cursor {
	if node != nil {
		c.Reading.Inputs.Reached[node] = true
	}
	if node != nil && node.Kind == json5.Null {
		node = nil
	}
	return Cursor{Reading: c.Reading, Node: node, Place: at, Name: name, Shape: c.Reading.shapeBelow(c.Shape, shape)}
}

// shapeBelow joins each shape once, however many values have it.
func (r *Reading) shapeBelow(parent, step string) string {
	shape, known := r.shapes[[2]string{parent, step}]
	if !known {
		shape = strings.TrimPrefix(parent+"."+step, ".")
		r.shapes[[2]string{parent, step}] = shape
	}
	return shape
}

// AbsentAt returns a cursor at no value, which reports at a place.
func (c Cursor) AbsentAt(at Place) Cursor { return c.descend(nil, at, "", "") }

// Key reads one key of an object.
func (c Cursor) Key(name string) Cursor {
	member := json5.Member{Pos: c.Pos}
	if c.Is(json5.Object) {
		c.visit().ask(name)
		if i := slices.IndexFunc(c.Node.Members, func(m json5.Member) bool { return m.Key == name }); i >= 0 {
			member = c.Node.Members[i]
		}
	} else {
		c.Expected("an object")
	}
	child := c.descend(member.Value, c.Member(name, member.Pos), name, name)
	if c.base != nil {
		return child.Or(c.base.Key(name))
	}
	return child
}

// Or returns other if only that is present.
func (c Cursor) Or(other Cursor) Cursor {
	if !c.Present() && other.Present() {
		return other
	}
	return c
}

// Inheriting returns a cursor that reads from base the keys that c lacks.
func (c Cursor) Inheriting(base Cursor) Cursor {
	c.base = &base
	return c
}

// Accept marks as read keys that ask for no behaviour, such as labels.
func (c Cursor) Accept(names ...string) {
	for _, name := range names {
		c.Key(name)
	}
}

// Entries reads an object whose keys are ids, in the file's order.
func (c Cursor) Entries() []Cursor {
	if !c.Is(json5.Object) {
		c.Expected("an object")
		return nil
	}
	var entries []Cursor
	for _, member := range c.Node.Members {
		if !IsComment(member.Key) || member.Value.Kind == json5.Object {
			entries = append(entries, c.descend(member.Value, c.Member(member.Key, member.Pos), member.Key, "*"))
		}
	}
	return entries
}

// Items reads a list. Any other value is a list of one.
func (c Cursor) Items() []Cursor {
	if !c.Present() {
		return nil
	}
	if !c.Is(json5.Array) {
		return []Cursor{c.descend(c.Node, c.Place, "", "*")}
	}
	items := make([]Cursor, len(c.Node.Items))
	for i, item := range c.Node.Items {
		items[i] = c.descend(item, c.Index(i, item.Pos), "", "*")
	}
	return items
}
