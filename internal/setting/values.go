package setting

import (
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
)

// Scalar returns a string, trimmed, or a number or Boolean spelled as JSON would.
func (c Cursor) Scalar() (string, bool) {
	if c.Present() {
		c.Reading.Inputs.Read[c.Node] = true
	}
	switch {
	case c.Is(json5.String):
		return textfile.Trim(c.Node.Text), c.MissingVariable() == ""
	case c.Is(json5.Bool):
		return c.Node.Text, true
	case c.Is(json5.Number):
		return c.Node.Decimal()
	default:
		return "", false
	}
}

// Text reads a string. A whole number is taken digit for digit, since people type ids as numbers.
func (c Cursor) Text() (string, bool) {
	text, ok := c.Scalar()
	if !ok || c.Is(json5.Bool) || c.Is(json5.Number) && strings.ContainsAny(text, ".e") {
		c.Expected("text in quotes")
		return "", false
	}
	return text, true
}

// TextOr reads a string for which empty is as good as absent.
func (c Cursor) TextOr(fallback string) string {
	if text, _ := c.Text(); text != "" {
		return text
	}
	return fallback
}

// Flag reads a Boolean. The second argument is taken for an unusable one: the cautious choice.
func (c Cursor) Flag(absent, unusable bool) bool {
	if !c.Present() {
		return absent
	}
	switch text, _ := c.Scalar(); strings.ToLower(text) {
	case "true", "1", "yes", "on":
		return true
	case "false", "0", "no", "off":
		return false
	default:
		c.Expected(fmt.Sprintf("true or false; read as %t", unusable))
		return unusable
	}
}

// OptionalFlag is like [Cursor.Flag], and nil for an absent value.
func (c Cursor) OptionalFlag(unusable bool) *bool {
	if !c.Present() {
		return nil
	}
	return new(c.Flag(false, unusable))
}

// Number reads a number within bounds.
func (c Cursor) Number(low, high float64) (float64, bool) {
	text, _ := c.Scalar()
	if value, err := strconv.ParseFloat(text, 64); err == nil && low <= value && value <= high {
		return value, true
	}
	c.Expected(fmt.Sprintf("a number from %g to %g; ignored", low, high))
	return 0, false
}

// Integer reads a whole number within bounds.
func (c Cursor) Integer(low, high, fallback int) int {
	text, _ := c.Scalar()
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && value == math.Trunc(value) && float64(low) <= value && value <= float64(high) {
		return int(value)
	}
	c.Expected(fmt.Sprintf("a whole number from %d to %d; ignored", low, high))
	return fallback
}

// Positive reads a whole number above zero.
func (c Cursor) Positive(fallback int) int { return c.Integer(1, math.MaxInt32, fallback) }

// Port allows 0, which asks for any free port.
func (c Cursor) Port(fallback int) int { return c.Integer(0, math.MaxUint16, fallback) }

// Seconds reads a whole number of seconds above zero.
func (c Cursor) Seconds(fallback time.Duration) time.Duration {
	return time.Duration(c.Positive(int(fallback/time.Second))) * time.Second
}

// FilePath reads a path and makes it absolute.
func (c Cursor) FilePath() (string, bool) {
	text := c.TextOr("")
	return c.Reading.Machine.Resolve(text), text != ""
}

// Choose reads one of several words, in any case. Like [Cursor.Flag], it has a cautious choice for an unusable value.
func Choose[T ~string](c Cursor, absent, unusable T, words ...T) T {
	if !c.Present() {
		return absent
	}
	meanings := make(map[string]T, len(words))
	for _, word := range words {
		meanings[string(word)] = word
	}
	return Translate(c, absent, unusable, meanings)
}

// Translate is like [Choose], for words that stand for other values.
func Translate[T any](c Cursor, absent, unusable T, meanings map[string]T) T {
	if !c.Present() {
		return absent
	}
	text, _ := c.Scalar()
	if meaning, ok := meanings[strings.ToLower(text)]; ok {
		return meaning
	}
	outcome := "ignored"
	if word := fmt.Sprint(unusable); word != "" {
		outcome = "read as " + strings.ToLower(word)
	}
	c.Expected(fmt.Sprintf("one of %s; %s", strings.Join(slices.Sorted(maps.Keys(meanings)), ", "), outcome))
	return unusable
}

// SwitchedOn reads a section's "enabled". A section that is not an object is off.
func (c Cursor) SwitchedOn() bool {
	if c.Present() && !c.Is(json5.Object) {
		c.Expected("an object; switched off")
		return false
	}
	return c.Key("enabled").Flag(true, false)
}

// Address reads an HTTP URL without its trailing slash. An unusable one is never replaced by the
// standard one, which would send a credential to a service that it was not meant for.
func (c Cursor) Address(standard string) (string, *Lack) {
	text, ok := c.Text()
	if !c.Present() || ok && text == "" {
		return standard, nil
	}
	if !ok {
		return "", c.Unusable()
	}
	parsed, err := url.Parse(text)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return "", c.Lacks("%s must be an address that starts with https:// or http://", c.Name)
	}
	if password, ok := parsed.User.Password(); ok {
		c.Reading.Protect(password)
	}
	return strings.TrimRight(text, "/"), nil
}

// IsWebAddress reports whether text is an HTTP URL with a host.
func IsWebAddress(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}
