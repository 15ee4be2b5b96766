package index

import (
	"hash/crc32"
	"hash/fnv"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

const (
	passageBytes = 1000
	// maxFileBytes is how much of one file's text is indexed.
	maxFileBytes = 1 << 20
)

// unspaced are the scripts in which spaces do not set words apart from each other or their endings.
var unspaced = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

// ignorable reports accents, vowel points and invisible marks that writers use or omit at will.
func ignorable(r rune) bool {
	return r >= 0x300 && r <= 0x36f || r >= 0x591 && r <= 0x6ff && unicode.Is(unicode.Mn, r) ||
		r == 'ـ' || r != '\u200b' && unicode.In(r, unicode.Cf, unicode.Variation_Selector)
}

func fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if ignorable(r) {
			return -1
		}
		return r
	}, cases.Fold().String(norm.NFKD.String(text))))
}

// terms returns the sorted hashes of a text's words, with repeats. In unspaced scripts each pair
// of neighbours is a word, and so is each Han character and each character that stands alone.
func terms(text string) (hashes []uint32) {
	add := func(word []rune) {
		if len(word) > 0 {
			hashes = append(hashes, crc32.ChecksumIEEE([]byte(string(word))))
		}
	}
	var word, run []rune
	for _, r := range fold(text) + " " {
		if r >= 0xe00 && !unicode.IsPunct(r) && (r == 'ー' || unicode.In(r, unspaced...)) {
			add(word)
			word, run = word[:0], append(run, r)
			if len(run) > 1 {
				add(run[len(run)-2:])
			}
			if unicode.Is(unicode.Han, r) {
				add(run[len(run)-1:])
			}
			continue
		}
		if len(run) == 1 && !unicode.Is(unicode.Han, run[0]) {
			add(run)
		}
		run = run[:0]
		if unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r) {
			word = append(word, r)
		} else {
			add(word)
			word = word[:0]
		}
	}
	slices.Sort(hashes)
	return slices.Clone(hashes)
}

// passage is the unit of search: a few lines, or a piece of a long one.
type passage struct {
	first, last int
	text        string
}

func (p passage) sum() uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(p.text))
	return h.Sum64()
}

func split(lines []string) (passages []passage) {
	total := 0
	for i, line := range lines {
		for line = strings.TrimSpace(line); line != "" && total < maxFileBytes; {
			piece := firstPiece(line)
			line, total = line[len(piece):], total+len(piece)
			if n := len(passages) - 1; n >= 0 && passages[n].last <= i && len(passages[n].text)+len(piece) < passageBytes {
				passages[n].text += "\n" + piece
				passages[n].last = i + 1
			} else {
				passages = append(passages, passage{i + 1, i + 1, piece})
			}
		}
	}
	return passages
}

// firstPiece cuts a long line after a space or a stop, or failing that between characters.
func firstPiece(line string) string {
	if len(line) <= passageBytes {
		return line
	}
	piece := strings.ToValidUTF8(line[:passageBytes], "")
	if i := strings.LastIndexAny(piece, " \t。，、"); i > passageBytes/2 {
		return piece[:i]
	}
	return piece
}
