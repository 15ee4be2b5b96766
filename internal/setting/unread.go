package setting

import (
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// NotSupported is the warning for a setting of OpenClaw's that Spiny lacks.
const NotSupported = "not supported; ignored"

// visit records the keys that were asked of one object, whether or not it has them.
type visit struct {
	object Cursor
	asked  []string
	// dismissed objects have had one warning as a whole.
	dismissed bool
	// strict objects mean something else for having a key that nothing reads.
	strict bool
}

func (c Cursor) visit() *visit {
	v := c.Reading.visits[c.Node]
	if v == nil {
		v = &visit{object: c, asked: make([]string, 0, 8)}
		c.Reading.visits[c.Node] = v
	}
	return v
}

func (v *visit) ask(key string) {
	if !slices.Contains(v.asked, key) {
		v.asked = append(v.asked, key)
	}
}

// Dismiss gives one warning for a value, in place of one for each key in it that is never read.
func (c Cursor) Dismiss(kind Kind, format string, args ...any) {
	if c.Present() {
		c.Silence()
		c.Warn(kind, format, args...)
	}
}

// Silence keeps quiet about the unread keys of an object that has been reported as a whole.
func (c Cursor) Silence() {
	if c.Present() {
		c.visit().dismissed = true
	}
}

// Unread returns the keys of an object that nothing has asked for yet.
func (c Cursor) Unread() []json5.Member {
	if !c.Is(json5.Object) {
		return nil
	}
	c.visit().strict = true
	return c.visit().unasked()
}

// WasAsked reports whether anything has asked the object for a key.
func (c Cursor) WasAsked(key string) bool { return slices.Contains(c.visit().asked, key) }

// IsStrict reports whether a key that nothing reads changes what an object means.
func (r *Reading) IsStrict(object *json5.Node) bool {
	v := r.visits[object]
	return v != nil && v.strict
}

func (v *visit) unasked() (members []json5.Member) {
	if !v.object.Is(json5.Object) {
		return nil
	}
	for _, m := range v.object.Node.Members {
		if !slices.Contains(v.asked, m.Key) && !IsComment(m.Key) {
			members = append(members, m)
		}
	}
	return members
}

// Forget drops the notes on a value that will not be read again, so that they do not grow with a
// long list. It keeps those that a warning or an export needs.
func (c Cursor) Forget() {
	if !c.Present() {
		return
	}
	r := c.Reading
	c.Node.Walk(func(n *json5.Node) {
		if v := r.visits[n]; v != nil && len(v.unasked()) == 0 {
			delete(r.visits, n)
		}
		if !r.Exporting {
			delete(r.Inputs.Reached, n)
			delete(r.Inputs.Read, n)
		}
	})
}

// WarnOfUnread warns once for each key that no section read, and not of the keys below it.
// unsupported lists, with spaces between, the keys that OpenClaw has in an object of a shape.
func (r *Reading) WarnOfUnread(unsupported func(shape string) string) {
	for _, v := range r.visits {
		unasked := v.unasked()
		if v.dismissed || len(unasked) == 0 {
			continue
		}
		foreign := strings.Fields(unsupported(v.object.Shape))
		known := append(slices.Sorted(slices.Values(v.asked)), foreign...)
		for _, member := range unasked {
			at := v.object.Member(member.Key, member.Pos)
			if slices.Contains(foreign, member.Key) {
				r.Warn(KindUnsupported, at, NotSupported)
			} else if meant := Nearest(member.Key, known); meant != "" {
				r.Warn(KindUnknown, at, "unknown key, did you mean "+meant+"?")
			} else {
				r.Warn(KindUnknown, at, "unknown key; ignored")
			}
		}
	}
}

// IsComment recognises the keys that stand for comments in plain JSON.
func IsComment(key string) bool {
	return key == "$comment" || strings.HasPrefix(key, "//") || strings.HasPrefix(key, "#") ||
		strings.HasPrefix(key, "_") && strings.ToUpper(key) != key
}
