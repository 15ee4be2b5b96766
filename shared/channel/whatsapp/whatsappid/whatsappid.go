// Package whatsappid reads the ids of people on WhatsApp. It imports nothing of Spiny's, so that
// package ids can offer it.
package whatsappid

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
)

var (
	prefix = regexp.MustCompile(`(?i)^whatsapp:\s*`)
	// A chat address may name one of the person's devices after a colon.
	suffix     = regexp.MustCompile(`(?i)(:\d+)?@(s\.whatsapp\.net|c\.us)$`)
	e164       = regexp.MustCompile(`^(?:\+|00)?([1-9]\d{6,14})$`)
	scopedUser = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^([A-Za-z]{2}\.(?:(?i)ENT\.)?)([A-Za-z0-9]{1,128})$`)
	}) // large, and seldom used
)

// Parse reads a phone number with its country code, however it is punctuated, as
// "+15551230001", or a business-scoped user id such as "US.1349". Other text comes back as it is,
// with false.
func Parse(text string) (string, bool) {
	// Address books wrap a copied number in invisible direction marks.
	id := strings.TrimSpace(without(text, unicode.Cf))
	id = suffix.ReplaceAllString(prefix.ReplaceAllString(id, ""), "")
	if m := scopedUser().FindStringSubmatch(id); m != nil {
		return strings.ToUpper(m[1]) + m[2], true
	}
	digits := phonePunctuation.Replace(without(id, unicode.White_Space, unicode.Dash))
	if m := e164.FindStringSubmatch(digits); m != nil && !strings.HasPrefix(id, "-") {
		return "+" + m[1], true
	}
	return text, false
}

// "(0)" is the trunk prefix in "+44 (0)20 …", which is not dialled from abroad.
var phonePunctuation = strings.NewReplacer("(0)", "", "(", "", ")", "", ".", "", "/", "")

func without(text string, classes ...*unicode.RangeTable) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, classes...) {
			return -1
		}
		return r
	}, text)
}
