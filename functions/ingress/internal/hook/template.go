package hook

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	placeholder = regexp.MustCompile(`\{\{[^{}]*\}\}`)
	// credentialName errs towards hiding, since services name their credentials freely.
	credentialName = regexp.MustCompile(`(?i)auth|cookie|token|secret|signature|hmac|key|pass|credential|jwt|session|assertion`)
)

// Call is an authenticated request.
type Call struct {
	// Name is the path below hooks.path.
	Name   string
	Header http.Header
	Query  url.Values
	Body   []byte
	Now    time.Time
}

// render fills a template in one pass, so a value is never read as a template itself.
func (c Call) render(template string) string {
	return placeholder.ReplaceAllStringFunc(template, func(found string) string {
		name := strings.TrimSpace(found[2 : len(found)-2])
		switch scope, rest, _ := strings.Cut(name, "."); {
		case name == "path":
			return c.Name
		case name == "now":
			return c.Now.UTC().Format(time.RFC3339)
		case (scope == "headers" || scope == "query") && credentialName.MatchString(rest):
			return ""
		case scope == "headers":
			return c.Header.Get(rest)
		case scope == "query":
			return c.Query.Get(rest)
		case scope == "payload":
			return c.field(rest)
		default:
			return c.field(name)
		}
	})
}

// field returns the payload's value at a path such as commits[0].id: a string as it is, anything
// else as JSON, and nothing for what is absent.
func (c Call) field(path string) string {
	value := json.RawMessage(c.Body)
	for step := range strings.FieldsFuncSeq(path, func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		if json.Unmarshal(value, &object) == nil {
			value = object[step]
			continue
		}
		i, err := strconv.Atoi(step)
		if cmp.Or(err, json.Unmarshal(value, &list)) != nil || i < 0 || i >= len(list) {
			return ""
		}
		value = list[i]
	}
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	return string(value)
}
