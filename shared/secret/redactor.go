package secret

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

// Shorter credentials are placeholders such as "ollama", and masking them would maul ordinary text.
const minMaskedLength = 8

// Redactor masks known credentials in text from outside, such as an error that quotes a URL.
// The zero Redactor masks nothing.
type Redactor struct{ replacer *strings.Replacer }

// NewRedactor masks the given values, as they are and as a URL would carry them.
func NewRedactor(values ...Value) Redactor {
	var forms []string
	for _, v := range values {
		if text := v.Reveal(); len(text) >= minMaskedLength {
			forms = append(forms, text, url.QueryEscape(text), url.PathEscape(text))
		}
	}
	// Longest first, so that a secret that starts with another is masked whole.
	slices.SortFunc(forms, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) })
	var pairs []string
	for _, form := range slices.Compact(forms) {
		pairs = append(pairs, form, Mask)
	}
	if len(pairs) == 0 {
		return Redactor{}
	}
	return Redactor{strings.NewReplacer(pairs...)}
}

// Redact returns text with each known credential masked.
func (r Redactor) Redact(text string) string {
	if r.replacer == nil {
		return text
	}
	return r.replacer.Replace(text)
}
