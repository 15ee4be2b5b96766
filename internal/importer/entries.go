package importer

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// entry is one line of an OpenClaw transcript.
type entry struct {
	Type string `json:"type"`
	ID   string `json:"id"`
	// ParentID is null at a root, and absent where the line simply follows the one before.
	ParentID  json.RawMessage `json:"parentId"`
	Timestamp instant         `json:"timestamp"`
	Message   struct {
		Role       string           `json:"role"`
		Content    content          `json:"content"`
		Provider   string           `json:"provider"`
		Model      string           `json:"model"`
		Usage      transcript.Usage `json:"usage"`
		ToolCallID string           `json:"toolCallId"`
		IsError    bool             `json:"isError"`
	} `json:"message"`
	Content    content `json:"content"`
	CustomType string  `json:"customType"`
	Summary    string  `json:"summary"`
	FirstKept  string  `json:"firstKeptEntryId"`
	// TargetID is where a "leaf" entry rewinds the conversation to.
	TargetID string `json:"targetId"`
}

type block struct {
	Type      string          `json:"type"`
	Text      string          `json:"text"`
	ID        string          `json:"id"`
	Name      string          `json:"name"`
	Arguments json.RawMessage `json:"arguments"`
}

// content is written as a string, a block or a list of blocks.
type content []block

func (c *content) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"':
		*c = content{{Type: "text"}}
		return json.Unmarshal(data, &(*c)[0].Text)
	case '{':
		*c = content{{}}
		return json.Unmarshal(data, &(*c)[0])
	}
	return json.Unmarshal(data, (*[]block)(c))
}

// instant is written in RFC 3339 or as Unix milliseconds. Anything else is no time.
type instant time.Time

func (t *instant) UnmarshalJSON(data []byte) error {
	text := string(bytes.Trim(data, `"`))
	var at time.Time
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if parsed, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			at = parsed
		}
	}
	if ms, err := strconv.ParseInt(text, 10, 64); err == nil {
		at = time.UnixMilli(ms)
	}
	if at = at.UTC(); at.Year() >= 1970 && at.Year() <= 9999 {
		*t = instant(at)
	}
	return nil
}

// record is a transcript as OpenClaw stored it.
type record struct {
	entries []entry
	// damaged counts the unreadable lines, guessed those that were read as Windows-1252, and strays
	// the bytes that were dropped from lines in UTF-8.
	damaged, guessed, strays int
}

func (r *record) add(line []byte) {
	if line = bytes.TrimFunc(line, textfile.IsBlank); len(line) == 0 {
		return
	}
	var e entry
	if json.Unmarshal(line, &e) != nil || e.Type == "" {
		r.damaged++
	} else if e.Type != "session" {
		r.entries = append(r.entries, e)
	}
}

// parseLines reads JSON Lines in any encoding that an editor saves. It decodes line by line where
// it can, so that a line cut inside a letter does not make the rest look like a legacy code page.
func parseLines(data []byte) (r record) {
	if utf8.Valid(data) || bytes.IndexByte(bytes.TrimRight(data, "\x00"), 0) >= 0 {
		data = []byte(textfile.Decode(data))
	}
	for line := range bytes.FieldsFuncSeq(data, func(r rune) bool { return r == '\n' || r == '\r' }) {
		// A line that has UTF-8 letters is UTF-8, whatever stray bytes it also has.
		if valid := bytes.ToValidUTF8(line, nil); len(valid) == len(line) || utf8.RuneCount(valid) < len(valid) {
			r.strays += len(line) - len(valid)
			r.add(valid)
			continue
		}
		before := len(r.entries)
		r.add([]byte(textfile.Decode(line)))
		r.guessed += len(r.entries) - before
	}
	return r
}

// unpack undoes zstd, and returns other data as it is.
func unpack(data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte("\x28\xb5\x2f\xfd")) {
		return data, nil
	}
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxFileBytes), zstd.WithDecoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	return decoder.DecodeAll(data, nil)
}

// branch follows the parents back from the newest entry. Where a parent is lost, the line before
// takes its place. Only earlier lines count as parents, so there are no cycles.
func (r *record) branch() []entry {
	parents, seen := make([]int, len(r.entries)), map[string]int{}
	for i, e := range r.entries {
		var id string
		_ = json.Unmarshal(e.ParentID, &id) // An unreadable parent is a lost one.
		root := string(e.ParentID) == "null"
		if e.Type == "leaf" {
			id, root = e.TargetID, e.TargetID == ""
		}
		parent, found := seen[id]
		if root {
			parent = -1
		} else if !found || id == "" {
			parent = i - 1
		}
		parents[i], seen[e.ID] = parent, i
	}
	var path []entry
	for i := len(r.entries) - 1; i >= 0; i = parents[i] {
		path = append(path, r.entries[i])
	}
	slices.Reverse(path)
	return path
}
