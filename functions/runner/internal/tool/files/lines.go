package files

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spiny-gateway/spiny/internal/textfile"
)

// line keeps its own ending, so that a file of mixed endings changes only where it is edited.
type line struct{ text, end string }

type lines []line

// splitLines ends a line wherever [textfile.Decode] does.
func splitLines(text string) lines {
	var all lines
	for text != "" {
		at := strings.IndexAny(text, "\r\n")
		if at < 0 {
			return append(all, line{text: text})
		}
		end := text[at : at+1]
		for _, long := range []string{"\r\n", "\r\r\n"} {
			if strings.HasPrefix(text[at:], long) {
				end = long
			}
		}
		all, text = append(all, line{text[:at], end}), text[at+len(end):]
	}
	return all
}

// ending is the one that new lines get.
func (ls lines) ending() string {
	counts, commonest := map[string]int{}, "\n"
	for _, l := range ls {
		if counts[l.end]++; l.end != "" && counts[l.end] > counts[commonest] {
			commonest = l.end
		}
	}
	return commonest
}

// join ends the lines that have an ending with end, or with their own if end is empty.
func (ls lines) join(end string) string {
	var out strings.Builder
	for _, l := range ls {
		out.WriteString(l.text)
		if l.end != "" {
			out.WriteString(cmp.Or(end, l.end))
		}
	}
	return out.String()
}

// rawOffset turns an offset in join("\n") into one in join("").
func (ls lines) rawOffset(offset int) int {
	raw := 0
	for _, l := range ls {
		if offset <= len(l.text) {
			break
		}
		offset -= len(l.text) + 1
		raw += len(l.text) + len(l.end)
	}
	return raw + offset
}

// rewrite changes a file's text, and keeps its encoding and byte-order mark.
func rewrite(name string, data []byte, change func(lines) (string, error)) ([]byte, error) {
	if err := checkSize(name, len(data)); err != nil {
		return nil, err
	}
	if textfile.IsBinary(textfile.Intact(data)) {
		return nil, fmt.Errorf("%s is a binary file, and only text can be edited", name)
	}
	document, err := textfile.Open(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; replace it with write", name, err)
	}
	text, err := change(splitLines(document.Text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if data, err = document.Encode(text); err != nil {
		return nil, fmt.Errorf("%s: %w; write replaces a file as UTF-8", name, err)
	}
	return data, checkSize(name, len(data))
}
