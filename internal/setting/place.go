package setting

import (
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// maxPathLength cuts a path short at an absurd length, since every value below holds a copy of it.
const maxPathLength = 300

// Place is where in the config something stands.
type Place struct {
	Path string
	Pos  json5.Pos
}

// Member returns the place of a key below p.
func (p Place) Member(key string, pos json5.Pos) Place {
	switch {
	case key == "" || strings.ContainsFunc(key, needsBrackets):
		return p.extend("[", strconv.Quote(key), "]", pos)
	case p.Path == "":
		return p.extend("", key, "", pos)
	default:
		return p.extend(".", key, "", pos)
	}
}

// Index returns the place of a list's item below p.
func (p Place) Index(i int, pos json5.Pos) Place { return p.extend("[", strconv.Itoa(i), "]", pos) }

func (p Place) extend(before, step, after string, pos json5.Pos) Place {
	if len(p.Path)+len(before)+len(step)+len(after) > maxPathLength {
		return Place{p.Path, pos}
	}
	return Place{p.Path + before + step + after, pos}
}

func needsBrackets(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("_$*-", r)
}
