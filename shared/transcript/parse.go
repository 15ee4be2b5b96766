package transcript

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// anyLine has what reading needs from every sort of line.
type anyLine struct {
	Event
	Type    string      `json:"type"`
	Version int         `json:"version"`
	Key     ids.Session `json:"key"`
	Summary string      `json:"summary"`
	Gap     bool        `json:"gap"`
	Kept    []Event     `json:"kept"`
}

// parse accepts a part that someone saved in an editor, or that a crash cut or filled with zeros. A bad
// line costs only itself. The part's data keeps every byte, except for the readable lines of a file in
// a wide encoding, which become UTF-8 so that more can be added.
func (p *Part) parse(raw []byte) error {
	if p.data = narrow(raw); len(p.data) > 0 && !bytes.HasSuffix(p.data, []byte("\n")) {
		p.data = append(slices.Clip(p.data), '\n')
	}
	return p.parseLines(p.data)
}

func (p *Part) parseLines(lines []byte) error {
	for text := range bytes.Lines(lines) {
		damaged := bytes.IndexByte(text, 0) >= 0
		for _, record := range records(text) {
			line, ok := decodeLine(record)
			switch {
			case line.Type == typeHeader && line.Version > codec.Version:
				return codec.Check(line.Version)
			case !ok:
				damaged = damaged || textfile.Trim(string(record)) != ""
			case line.Type == typeHeader:
				p.named = cmp.Or(p.named, line.Key)
			case line.Type == typeCarryOver:
				// A second one is what an earlier start left on a damaged line.
				if p.Carried == (Carried{}) {
					p.Carried = Carried{Turn: line.Turn, Summary: line.Summary, Gap: line.Gap}
					p.History = append(p.History, line.Kept...)
				}
			case line.Type == "":
				p.History = append(p.History, line.Event)
				p.own++
			}
		}
		if damaged {
			p.Damaged++
			p.unreadable = append(p.unreadable, text...)
		}
	}
	return nil
}

// records splits a line where a line break may have been: at zeros, and at carriage returns.
func records(line []byte) [][]byte {
	if bytes.IndexByte(line, 0) < 0 && bytes.IndexByte(line, '\r') < 0 {
		return [][]byte{line}
	}
	return bytes.FieldsFunc(line, func(r rune) bool { return r == 0 || r == '\r' })
}

// decodeLine judges each line's encoding by itself, so that one cut in the middle of a letter does not
// make the others look like a legacy code page.
func decodeLine(text []byte) (line anyLine, ok bool) {
	if !utf8.Valid(text) {
		text = []byte(textfile.Decode(text))
	}
	err := json.Unmarshal(bytes.TrimFunc(text, textfile.IsBlank), &line)
	return line, err == nil && (line.Type != "" || line.Role == User || line.Role == Assistant || line.Role == Tool)
}

func anyReadable(data []byte) bool {
	for text := range bytes.Lines(data) {
		if slices.ContainsFunc(records(text), func(record []byte) bool { _, ok := decodeLine(record); return ok }) {
			return true
		}
	}
	return false
}

var wideEncodings = []encoding.Encoding{
	unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
}

// narrow returns a part in UTF-16 or UTF-32 as UTF-8, and any other as it is. It does not guess: a part is
// in the encoding in which it has a line that can be read.
func narrow(raw []byte) []byte {
	if bytes.IndexByte(raw, 0) < 0 || anyReadable(raw) {
		return raw
	}
	for _, enc := range wideEncodings {
		if data := narrowLines(raw, enc); anyReadable(data) {
			return data
		}
	}
	return raw
}

// narrowLines converts the lines that can be converted back, and leaves the bytes of the others.
func narrowLines(raw []byte, enc encoding.Encoding) (data []byte) {
	newline, _ := enc.NewEncoder().Bytes([]byte("\n")) // Every encoding has one.
	for len(raw) > 0 {
		end := 0
		for end < len(raw) && !bytes.HasPrefix(raw[end:], newline) {
			end += len(newline)
		}
		line := raw[:min(end, len(raw))]
		raw = raw[min(end+len(newline), len(raw)):]
		// These replace what they cannot convert, so they do not fail.
		text, _ := enc.NewDecoder().Bytes(line)
		if back, _ := enc.NewEncoder().Bytes(text); bytes.Equal(back, line) {
			line = bytes.TrimPrefix(text, []byte("\ufeff"))
		}
		data = append(append(data, line...), '\n')
	}
	return data
}
