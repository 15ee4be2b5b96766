package secret

import (
	"html"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A chat renders Markdown, so `sk\_live`, `sk&#95;live` and `sk_**live**` all show one credential.
// Such spellings are found by comparing skeletons: what is left of a text once its entities are
// decoded, and its marks and invisible characters are dropped.

const (
	marks = "\\*_~`"
	// A shorter skeleton could be an ordinary word, as that of "lm_studio" is.
	minSkeletonLength = 12
	// maxEntityLength is that of the longest named entity.
	maxEntityLength = 33
)

var (
	entity = regexp.MustCompile(`^&#?[0-9A-Za-z]+;`)
	// cutEntity matches an end that may become an entity.
	cutEntity = regexp.MustCompile(`&#?[0-9A-Za-z]{0,32}$`)
)

// span is a range of bytes.
type span struct{ from, to int }

// bones yields each character of a text's skeleton, with the part of the text that it comes from.
func bones(text string) iter.Seq2[string, span] {
	return func(yield func(string, span) bool) {
		for at := 0; at < len(text); {
			r, size := utf8.DecodeRuneInString(text[at:])
			shown := text[at : at+size]
			if r == '&' {
				if name := entity.FindString(text[at:min(len(text), at+maxEntityLength)]); name != "" {
					if decoded := html.UnescapeString(name); utf8.RuneCountInString(decoded) == 1 {
						shown, size = decoded, len(name)
						r, _ = utf8.DecodeRuneInString(shown)
					}
				}
			}
			if !vanishes(r) && !yield(shown, span{at, at + size}) {
				return
			}
			at += size
		}
	}
}

func vanishes(r rune) bool {
	if r < utf8.RuneSelf {
		return strings.IndexByte(marks, byte(r)) >= 0 || unicode.IsControl(r) && !unicode.IsSpace(r)
	}
	return unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

func skeletonOf(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r == '&' || vanishes(r) }) {
		return text
	}
	var b strings.Builder
	b.Grow(len(text))
	for bone := range bones(text) {
		b.WriteString(bone)
	}
	return b.String()
}

// source returns the parts of a text from which these parts of its skeleton come. Both are in order,
// and none overlaps another.
func source(text string, parts []span) []span {
	found, at := make([]span, 0, len(parts)), 0
	for bone, from := range bones(text) {
		if len(parts) == 0 {
			break
		}
		if at == parts[0].from {
			found = append(found, from)
		}
		if at += len(bone); at >= parts[0].to && len(found) > 0 {
			found[len(found)-1].to, parts = from.to, parts[1:]
		}
	}
	return found
}

// occurrences returns where the skeletons, which come longest first, stand in a text's skeleton.
func occurrences(bare string, skeletons []string) (found []span) {
	present := slices.DeleteFunc(slices.Clone(skeletons), func(s string) bool { return !strings.Contains(bare, s) })
	for at := 0; at < len(bare) && len(present) > 0; at++ {
		if i := slices.IndexFunc(present, func(s string) bool { return strings.HasPrefix(bare[at:], s) }); i >= 0 {
			found = append(found, span{at, at + len(present[i])})
			at += len(present[i]) - 1
		}
	}
	return found
}

// maskDisguised masks whatever in text has one of the skeletons.
func (m *masks) maskDisguised(text string) string {
	bare := skeletonOf(text)
	// One pass tells that there is none, however many secrets there are.
	if len(m.skeletons) == 0 || len(m.bareEraser.Replace(bare)) == len(bare) {
		return text
	}
	found := occurrences(bare, m.skeletons)
	var b strings.Builder
	written := 0
	for _, s := range source(text, found) {
		b.WriteString(text[written:s.from] + Mask)
		written = s.to
	}
	return b.String() + text[written:]
}

// settledDisguised returns how much of text is masked the same way by [masks.maskDisguised], whatever follows it.
func settledDisguised(text string, skeletons []string) int {
	if len(skeletons) == 0 {
		return len(text)
	}
	// An entity or a character that is still arriving may be a secret's next one.
	if cut := cutEntity.FindString(text[max(0, len(text)-maxEntityLength):]); cut != "" {
		text = strings.TrimSuffix(text, cut)
	}
	for i := max(0, len(text)-utf8.UTFMax+1); i < len(text); i++ {
		if utf8.RuneStart(text[i]) && !utf8.FullRuneInString(text[i:]) {
			text = text[:i]
		}
	}
	bare := skeletonOf(text)
	if settled := settledAmong(bare, skeletons); settled < len(bare) {
		if open := source(text, []span{{settled, len(bare)}}); len(open) > 0 {
			return open[0].from
		}
	}
	return len(text)
}
