package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// Document is a text file that can be changed and saved the way it was saved before.
type Document struct {
	// Text has the file's own line endings, and no byte-order mark.
	Text string

	mark     string
	encoding encoding.Encoding // nil for UTF-8
}

// ErrZeros reports a file that has lost some of its text.
var ErrZeros = errors.New("it has zero bytes in place of text, as a crash leaves them")

// Open reads what [Decode] reads, but refuses a file that would not be saved byte for byte, and one
// with [ErrZeros], behind which nothing that is added could be read.
func Open(data []byte) (Document, error) {
	d, decoded := Document{encoding: detect(data)}, data
	if d.encoding != nil {
		var err error
		if decoded, err = d.encoding.NewDecoder().Bytes(data); err != nil {
			return Document{}, err
		}
	}
	text := string(decoded)
	if strings.ContainsRune(text, 0) {
		return Document{}, ErrZeros
	}
	d.Text = strings.TrimLeft(text, byteOrderMark)
	d.mark = text[:len(text)-len(d.Text)]
	if saved, err := d.Encode(d.Text); err != nil || !bytes.Equal(saved, data) {
		return Document{}, errors.New("some of its bytes are not valid in its encoding, and saving would change them")
	}
	return d, nil
}

// Encode returns text with the document's byte-order mark and encoding.
func (d Document) Encode(text string) ([]byte, error) {
	if d.encoding == nil {
		return []byte(d.mark + text), nil
	}
	data, err := d.encoding.NewEncoder().Bytes([]byte(d.mark + text))
	if err != nil {
		return nil, fmt.Errorf("the file's encoding, %v, lacks a character of the new text", d.encoding)
	}
	return data, nil
}

// IsBinary reports whether what [Decode] returned was never text.
func IsBinary(decoded string) bool {
	sample, odd := decoded[:min(len(decoded), 8<<10)], 0
	for _, r := range sample {
		if r == utf8.RuneError || r < ' ' && !strings.ContainsRune("\t\n\f\x1b", r) {
			odd++
		}
	}
	return strings.ContainsRune(decoded, 0) || odd > 2 && odd*32 > len(sample)
}
