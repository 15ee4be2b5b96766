package config

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

func decodeMentionPatterns(list cursor, identity Identity) []*regexp.Regexp {
	if !list.Present() {
		return identityPatterns(identity)
	}
	var patterns []*regexp.Regexp
	for _, item := range list.Items() {
		// A "\b" with one backslash reaches us as a backspace, and was meant as a word boundary.
		source := strings.ReplaceAll(item.TextOr(""), "\b", `\b`)
		if source == "" {
			continue
		}
		pattern, err := regexp.Compile("(?i)" + source)
		if err != nil {
			item.Warn(KindInvalid, "skipped: %v (Go's syntax has no look-around or back-references)", err)
			continue
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}

// identityPatterns match the agent's name as a whole word, and its emoji.
func identityPatterns(identity Identity) []*regexp.Regexp {
	var sources []string
	identity.Name = norm.NFC.String(identity.Name) // as keyboards send accents
	if words := strings.Fields(regexp.QuoteMeta(identity.Name)); len(words) > 0 {
		// Go's \b knows only ASCII.
		source := strings.Join(words, `[\s\p{Zs}]+`)
		if first, _ := utf8.DecodeRuneInString(identity.Name); needsBoundary(first) {
			source = `(?:^|[^\pL\pN_])` + source
		}
		if last, _ := utf8.DecodeLastRuneInString(identity.Name); needsBoundary(last) {
			source += `(?:$|[^\pL\pN_])`
		}
		sources = append(sources, "(?i)"+source)
	}
	// Keyboards differ on whether they add the selector that asks for the colour form.
	if emoji := strings.TrimSuffix(identity.Emoji, "\ufe0f"); emoji != "" {
		sources = append(sources, regexp.QuoteMeta(emoji))
	}
	var patterns []*regexp.Regexp
	for _, source := range sources {
		if pattern, err := regexp.Compile(source); err == nil {
			patterns = append(patterns, pattern)
		}
	}
	return patterns
}

// needsBoundary is false for scripts that join a name to the words around it.
func needsBoundary(r rune) bool {
	return (unicode.IsLetter(r) || unicode.IsDigit(r)) &&
		!unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai)
}
