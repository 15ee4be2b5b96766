package files

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	beginPatch = "*** Begin Patch"
	endPatch   = "*** End Patch"
	endOfFile  = "*** End of File"
	moveTo     = "*** Move to:"

	maxPatchFiles = 100
)

// action is the header that begins a section.
type action string

const (
	addFile    action = "*** Add File:"
	updateFile action = "*** Update File:"
	deleteFile action = "*** Delete File:"
)

// section is what a patch does to one file.
type section struct {
	action        action
	path, newPath string
	content       []byte
	hunks         []hunk
	// blanks counts empty lines that lack their sign. They count only if more of the body follows.
	blanks int
}

type hunk struct {
	// anchors are lines to find, one after the other, before the hunk's own.
	anchors []string
	// lines each begin with ' ', '-' or '+'.
	lines []string
	atEnd bool
}

func parsePatch(text string) ([]section, error) {
	all := splitLines(strings.TrimSpace(text))
	if len(all) < 2 || strings.TrimSpace(all[0].text) != beginPatch || strings.TrimSpace(all[len(all)-1].text) != endPatch {
		return nil, fmt.Errorf("a patch begins with the line %q and ends with %q", beginPatch, endPatch)
	}
	var sections []section
	for i, l := range all[1 : len(all)-1] {
		var err error
		if s, ok := parseHeader(l.text); ok {
			sections = append(sections, s)
		} else if len(sections) > 0 {
			err = sections[len(sections)-1].take(l.text)
		} else if l.text != "" {
			err = fmt.Errorf("expected %q, %q or %q", addFile, updateFile, deleteFile)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d of the patch, %.80q: %w", i+2, l.text, err)
		}
	}
	if len(sections) == 0 || len(sections) > maxPatchFiles {
		return nil, fmt.Errorf("the patch names %d files, and must name 1 to %d", len(sections), maxPatchFiles)
	}
	for i := range sections {
		if err := sections[i].finish(); err != nil {
			return nil, fmt.Errorf("%s: %w", sections[i].path, err)
		}
	}
	return sections, nil
}

func parseHeader(text string) (section, bool) {
	for _, a := range []action{addFile, updateFile, deleteFile} {
		if path, ok := strings.CutPrefix(text, string(a)); ok {
			return section{action: a, path: strings.TrimSpace(path)}, true
		}
	}
	return section{}, false
}

// take adds a line of the section's body.
func (s *section) take(text string) error {
	switch {
	case s.action == updateFile:
		return s.takeUpdate(text)
	case s.action == addFile && strings.HasPrefix(text, "+"):
		s.content = append(s.content, strings.Repeat("\n", s.blanks)+text[1:]+"\n"...)
		s.blanks = 0
	case text == "":
		s.blanks++
	case s.action == addFile:
		return errors.New(`every line of a new file begins with "+"`)
	default:
		return errors.New("nothing follows the name of a file to delete")
	}
	return nil
}

func (s *section) takeUpdate(text string) error {
	if path, ok := strings.CutPrefix(text, moveTo); ok && len(s.hunks) == 0 {
		if s.newPath = strings.TrimSpace(path); s.newPath == "" {
			return errors.New("the new path is missing")
		}
		return nil
	}
	if text == "" {
		s.blanks++
		return nil
	}
	anchor, begins := strings.CutPrefix(text, "@@")
	if len(s.hunks) == 0 || begins && len(s.hunks[len(s.hunks)-1].lines) > 0 {
		s.hunks, s.blanks = append(s.hunks, hunk{}), 0
	}
	switch h := &s.hunks[len(s.hunks)-1]; {
	case begins:
		if anchor = strings.TrimSpace(anchor); anchor != "" {
			h.anchors = append(h.anchors, anchor)
		}
	case strings.TrimSpace(text) == endOfFile:
		h.atEnd = true
	case strings.ContainsAny(text[:1], " -+"):
		for ; s.blanks > 0; s.blanks-- {
			h.lines = append(h.lines, " ")
		}
		h.lines = append(h.lines, text)
	default:
		return errors.New(`every line of a hunk begins with " ", "-" or "+"`)
	}
	return nil
}

func (s *section) finish() error {
	empty := slices.ContainsFunc(s.hunks, func(h hunk) bool { return len(h.lines) == 0 })
	if empty || s.action == updateFile && s.newPath == "" && len(s.hunks) == 0 {
		return errors.New("a hunk has no lines")
	}
	return nil
}
