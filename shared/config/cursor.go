package config

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
)

// cursor points at one value of the tree, or at where it would be. Moving it records which keys
// were read. Its getters return false for a value that is absent or unusable, and warn of the latter.
type cursor struct {
	loader *loader
	// node is nil if the value is absent or null.
	node *json5.Node
	place
	// name is the value's key, and shape its path with "*" for every id and index.
	name, shape string
	// base supplies the keys that node lacks.
	base *cursor
}

func (c cursor) present() bool { return c.node != nil }

func (c cursor) is(kind json5.Kind) bool { return c.node != nil && c.node.Kind == kind }

// missingVariable names the unset variable that makes the value unusable, if there is one.
func (c cursor) missingVariable() string { return c.loader.unset[c.node] }

func (c cursor) warn(kind Kind, format string, args ...any) {
	c.loader.warn(kind, c.place, fmt.Sprintf(format, args...))
}

func (c cursor) fail(format string, args ...any) { c.loader.fail(c.place, fmt.Errorf(format, args...)) }

// expected warns of a value of the wrong form, unless its variable has been warned of already.
func (c cursor) expected(what string) {
	if c.present() && c.missingVariable() == "" {
		c.warn(KindInvalid, "expected %s", what)
	}
}

func (c cursor) descend(node *json5.Node, at place, name, shape string) cursor {
	if node != nil {
		c.loader.inputs.reached[node] = true
	}
	if node != nil && node.Kind == json5.Null {
		node = nil
	}
	return cursor{loader: c.loader, node: node, place: at, name: name, shape: strings.TrimPrefix(c.shape+"."+shape, ".")}
}

// key reads one key of an object.
func (c cursor) key(name string) cursor {
	child := c.descend(nil, c.member(name, c.pos), name, name)
	if c.is(json5.Object) {
		c.visit().asked[name] = true
		if i := slices.IndexFunc(c.node.Members, func(m json5.Member) bool { return m.Key == name }); i >= 0 {
			member := c.node.Members[i]
			child = c.descend(member.Value, c.member(name, member.Pos), name, name)
		}
	} else {
		c.expected("an object")
	}
	if c.base != nil {
		return child.or(c.base.key(name))
	}
	return child
}

// or returns other if only that is present.
func (c cursor) or(other cursor) cursor {
	if !c.present() && other.present() {
		return other
	}
	return c
}

// inheriting returns a cursor that reads from base the keys that c lacks.
func (c cursor) inheriting(base cursor) cursor {
	c.base = &base
	return c
}

// accept marks as read keys that ask for no behaviour, such as labels.
func (c cursor) accept(names ...string) {
	for _, name := range names {
		c.key(name)
	}
}

// entries reads an object whose keys are ids, in the file's order.
func (c cursor) entries() []cursor {
	if !c.is(json5.Object) {
		c.expected("an object")
		return nil
	}
	var entries []cursor
	for _, member := range c.node.Members {
		if !isComment(member.Key) || member.Value.Kind == json5.Object {
			entries = append(entries, c.descend(member.Value, c.member(member.Key, member.Pos), member.Key, "*"))
		}
	}
	return entries
}

// items reads a list. Any other value is a list of one.
func (c cursor) items() []cursor {
	if !c.present() {
		return nil
	}
	if !c.is(json5.Array) {
		return []cursor{c.descend(c.node, c.place, "", "*")}
	}
	items := make([]cursor, len(c.node.Items))
	for i, item := range c.node.Items {
		items[i] = c.descend(item, c.index(i, item.Pos), "", "*")
	}
	return items
}

// scalar returns a string, trimmed, or a number or Boolean spelled as JSON would.
func (c cursor) scalar() (string, bool) {
	if c.present() {
		c.loader.inputs.read[c.node] = true
	}
	switch {
	case c.is(json5.String):
		return textfile.Trim(c.node.Text), c.missingVariable() == ""
	case c.is(json5.Bool):
		return c.node.Text, true
	case c.is(json5.Number):
		return c.node.Decimal()
	default:
		return "", false
	}
}

// text reads a string. A whole number is taken digit for digit, since people type ids as numbers.
func (c cursor) text() (string, bool) {
	text, ok := c.scalar()
	if !ok || c.is(json5.Bool) || c.is(json5.Number) && strings.ContainsAny(text, ".e") {
		c.expected("text in quotes")
		return "", false
	}
	return text, true
}

// textOr reads a string for which empty is as good as absent.
func (c cursor) textOr(fallback string) string {
	if text, _ := c.text(); text != "" {
		return text
	}
	return fallback
}

// flag reads a Boolean. The second argument stands in for an unusable one: the cautious choice.
func (c cursor) flag(absent, unusable bool) bool {
	if !c.present() {
		return absent
	}
	switch text, _ := c.scalar(); strings.ToLower(text) {
	case "true", "1", "yes", "on":
		return true
	case "false", "0", "no", "off":
		return false
	default:
		c.expected(fmt.Sprintf("true or false; read as %t", unusable))
		return unusable
	}
}

// optionalFlag is like flag, and nil for an absent value.
func (c cursor) optionalFlag(unusable bool) *bool {
	if !c.present() {
		return nil
	}
	return new(c.flag(false, unusable))
}

func (c cursor) number(low, high float64) (float64, bool) {
	text, _ := c.scalar()
	if value, err := strconv.ParseFloat(text, 64); err == nil && low <= value && value <= high {
		return value, true
	}
	c.expected(fmt.Sprintf("a number from %g to %g; ignored", low, high))
	return 0, false
}

func (c cursor) integer(low, high, fallback int) int {
	text, _ := c.scalar()
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && value == math.Trunc(value) && float64(low) <= value && value <= float64(high) {
		return int(value)
	}
	c.expected(fmt.Sprintf("a whole number from %d to %d; ignored", low, high))
	return fallback
}

func (c cursor) positive(fallback int) int { return c.integer(1, math.MaxInt32, fallback) }

// port allows 0, which asks for any free port.
func (c cursor) port(fallback int) int { return c.integer(0, math.MaxUint16, fallback) }

func (c cursor) seconds(fallback time.Duration) time.Duration {
	return time.Duration(c.positive(int(fallback/time.Second))) * time.Second
}

// filePath reads a path and makes it absolute.
func (c cursor) filePath() (string, bool) {
	text := c.textOr("")
	return c.loader.resolve(text), text != ""
}

// choose reads one of several words, in any case. Like flag, it has a cautious choice for an unusable value.
func choose[T ~string](c cursor, absent, unusable T, words ...T) T {
	meanings := make(map[string]T, len(words))
	for _, word := range words {
		meanings[string(word)] = word
	}
	return translate(c, absent, unusable, meanings)
}

// translate is like choose, for words that stand for other values.
func translate[T any](c cursor, absent, unusable T, meanings map[string]T) T {
	if !c.present() {
		return absent
	}
	text, _ := c.scalar()
	if meaning, ok := meanings[strings.ToLower(text)]; ok {
		return meaning
	}
	outcome := "ignored"
	if word := fmt.Sprint(unusable); word != "" {
		outcome = "read as " + strings.ToLower(word)
	}
	c.expected(fmt.Sprintf("one of %s; %s", strings.Join(slices.Sorted(maps.Keys(meanings)), ", "), outcome))
	return unusable
}
