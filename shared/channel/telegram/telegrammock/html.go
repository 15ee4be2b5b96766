package telegrammock

import (
	"errors"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

const maxEntities = 100

var (
	htmlTag    = regexp.MustCompile(`^<(/?)([a-z-]+)((?: [a-z-]+(?:="[^"<>]*")?)*)>`)
	htmlEntity = regexp.MustCompile(`^&(lt|gt|amp|quot|#\d+|#x[0-9a-fA-F]+);`)

	// attributes holds the supported tags, and the attributes that each needs or may have.
	attributes = map[string]*regexp.Regexp{
		"b": bare, "strong": bare, "i": bare, "em": bare, "u": bare, "ins": bare,
		"s": bare, "strike": bare, "del": bare, "tg-spoiler": bare, "pre": bare,
		"span":       regexp.MustCompile(`^ class="tg-spoiler"$`),
		"a":          regexp.MustCompile(`^ href="[^"]+"$`),
		"code":       regexp.MustCompile(`^( class="language-[^"]+")?$`),
		"blockquote": regexp.MustCompile(`^( expandable)?$`),
	}
	bare = regexp.MustCompile(`^$`)
)

// ParseHTML returns the visible text of a message in Telegram's HTML. Where Telegram would
// quietly drop formatting that breaks its rules on nesting or number, this returns an error.
func ParseHTML(raw string) (string, error) {
	if !utf8.ValidString(raw) {
		return "", errors.New("text must be encoded in UTF-8")
	}
	var (
		text strings.Builder
		tags tagStack
	)
	for rest := raw; rest != ""; {
		taken := rest[:1]
		switch taken {
		case "<":
			tag := htmlTag.FindStringSubmatch(rest)
			if tag == nil {
				return "", fmt.Errorf("malformed tag at byte offset %d", len(raw)-len(rest))
			}
			if err := tags.apply(tag[1] == "/", tag[2], tag[3]); err != nil {
				return "", fmt.Errorf("%w at byte offset %d", err, len(raw)-len(rest))
			}
			taken = tag[0]
		case "&", ">":
			if taken = htmlEntity.FindString(rest); taken == "" {
				return "", fmt.Errorf("unescaped %q at byte offset %d", rest[0], len(raw)-len(rest))
			}
			text.WriteString(html.UnescapeString(taken))
		default:
			text.WriteString(taken)
		}
		rest = rest[len(taken):]
	}
	if len(tags.open) > 0 {
		return "", fmt.Errorf("can't find end tag corresponding to start tag %q", tags.open[0])
	}
	return text.String(), nil
}

type tagStack struct {
	open     []string
	entities int
}

func (s *tagStack) apply(end bool, name, attrs string) error {
	parent := ""
	if len(s.open) > 0 {
		parent = s.open[len(s.open)-1]
	}
	switch allowed := attributes[name]; {
	case end && (name != parent || attrs != ""):
		return fmt.Errorf("unmatched end tag %q", name)
	case end:
		s.open = s.open[:len(s.open)-1]
		return nil
	case allowed == nil || !allowed.MatchString(attrs):
		return fmt.Errorf("unsupported start tag %q", name+attrs)
	case name == "code" && parent == "pre":
		// The two make one entity.
	case !s.mayHold(name, parent):
		return fmt.Errorf("tag %q can't be inside %q", name, s.open)
	case s.entities == maxEntities:
		return errors.New("too many entities")
	default:
		s.entities++
	}
	s.open = append(s.open, name)
	return nil
}

func (s *tagStack) mayHold(name, parent string) bool {
	switch {
	case parent == "code" || parent == "pre":
		return false
	case name == "code" || name == "pre":
		return parent == "" || parent == "blockquote" && len(s.open) == 1
	case name == "a" || name == "blockquote":
		return !slices.Contains(s.open, "a") && !slices.Contains(s.open, name)
	default:
		return true
	}
}
