// Package textfile reads text files the way editors really save them.
package textfile

import (
	"bytes"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

var lineEndings = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns a file's text as valid UTF-8 with LF line endings and no byte-order mark. It
// reads UTF-8, UTF-16 with or without a mark, and marked UTF-32. Anything else is Windows-1252,
// as are stray bytes among the letters of unmarked UTF-8.
func Decode(data []byte) string {
	if enc := detect(data); enc != nil {
		// These decoders replace what they cannot read, so they do not fail.
		if decoded, err := enc.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	} else if IsLegacy(data) {
		data = decodeStrays(data)
	}
	text := strings.ToValidUTF8(string(data), string(utf8.RuneError))
	if text = strings.TrimLeft(text, byteOrderMark); strings.Contains(text, "\r") {
		return lineEndings.Replace(text)
	}
	return text
}

// Intact is [Decode] without the zeros with which a crash fills the end of a file whose data never
// reached the disk. It suits prose, of which a part is better than nothing.
func Intact(data []byte) string { return strings.TrimRight(Decode(data), "\x00") }

// IsLegacy reports whether [Decode] reads any of data as Windows-1252. That is a guess, since no
// code page marks its files.
func IsLegacy(data []byte) bool {
	if utf8.Valid(data) || bytes.HasPrefix(data, []byte(byteOrderMark)) {
		return false
	}
	enc := detect(data)
	return enc == nil || enc == charmap.Windows1252
}

// IsBlank reports whether r shows as nothing: any space, no-break and zero-width ones included.
func IsBlank(r rune) bool {
	switch r {
	case '\u200b', '\u200c', '\u200d', '\u200e', '\u200f', '\u2060', '\ufeff':
		return true
	default:
		return unicode.IsSpace(r)
	}
}

// Trim removes the blanks that copying and pasting leaves around a value.
func Trim(s string) string { return strings.TrimFunc(s, IsBlank) }

// detect returns nil for UTF-8.
func detect(data []byte) encoding.Encoding {
	marked := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	zeros, size := countHighHalves(data)
	wide := func(high int) bool { return zeros[high] > zeros[1-high] && zeros[high]*16 >= size }

	switch {
	case marked("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case marked("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case marked(byteOrderMark):
		return nil
	case marked("\xff\xfe"), !marked("\xfe\xff") && len(data)%2 == 0 && wide(1):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case marked("\xfe\xff"), len(data)%2 == 0 && wide(0):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	case utf8.Valid(data) || mostlyUTF8(data):
		return nil
	default:
		return charmap.Windows1252
	}
}

// countHighHalves counts, at even and at odd offsets, the zero bytes that can be half of a UTF-16 unit.
// A longer run of them is what a crash leaves in place of lost data, and says nothing of the encoding.
// size is the length of data without such runs.
func countHighHalves(data []byte) (zeros [2]int, size int) {
	size = len(data)
	for at := 0; at < len(data); at++ {
		if data[at] != 0 {
			continue
		}
		run := len(data[at:]) - len(bytes.TrimLeft(data[at:], "\x00"))
		if run > 2 || run == 2 && at+run == len(data) {
			size -= run
		} else {
			for i := range run {
				zeros[(at+i)%2]++
			}
		}
		at += run
	}
	return zeros, size
}

// mostlyUTF8 reports whether data has more UTF-8 letters than stray bytes. A legacy code page forms
// such a letter only by chance.
func mostlyUTF8(data []byte) bool {
	lead := 0
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size > 1 {
			lead++
		} else if r == utf8.RuneError {
			lead--
		}
		data = data[size:]
	}
	return lead > 0
}

func decodeStrays(data []byte) []byte {
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

// ReadAtMost returns the first limit bytes of a file.
func ReadAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}
