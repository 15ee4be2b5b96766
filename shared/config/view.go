package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/secret"
)

var (
	onlyReferences = regexp.MustCompile(`^(?i:bearer |basic )?(\$\{[A-Z_][A-Z0-9_]*\})*$`)
	referenceID    = regexp.MustCompile(`^([A-Z_][A-Z0-9_]*|/.*|value)$`)
	// Services put keys in the user, query and fragment of an address.
	addressUser  = regexp.MustCompile(`://[^/\s]+@`)
	addressQuery = regexp.MustCompile(`(://[^?#\s]*[?#])\S+`)
)

// Redacted returns as JSON what the config says at a path such as agents.list[0], or all of it for
// an empty path. Includes are merged, credentials masked, and references to them left as written.
func Redacted(opts Options, path string) (json.RawMessage, error) {
	l := newLoader(opts)
	l.load()
	redactor := secret.NewRedactor(l.Secrets...)
	if l.text == "" {
		return nil, l.Report(redactor).Err()
	}
	return l.view().at(path, redactor)
}

// Redacted is the function of that name, for the config as it was loaded or pushed.
func (c *Config) Redacted(path string) (json.RawMessage, error) { return c.view.at(path, c.Redactor) }

// view is the config as it was written. It is kept as text, which takes a tenth of a tree's memory.
type view struct {
	text string
	// credentials has the values that are credentials, by their number in a walk of the tree.
	credentials map[int]bool
}

func (l *loader) view() view {
	v, number := view{l.text, map[int]bool{}}, 0
	l.tree.Walk(func(n *json5.Node) {
		if _, ok := l.Inputs.Resolved[n]; ok {
			v.credentials[number] = true
		}
		number++
	})
	return v
}

func (v view) at(path string, redactor secret.Redactor) (json.RawMessage, error) {
	steps, err := json5.ParsePath(path)
	if err != nil {
		return nil, err
	}
	tree, err := json5.Parse("the config with its includes", v.text)
	if err != nil {
		return nil, err
	}
	m, number := masker{redactor, map[*json5.Node]bool{}}, 0
	tree.Walk(func(n *json5.Node) {
		if v.credentials[number] {
			m.credentials[n] = true
		}
		number++
	})
	m.mask(tree, "", false)
	n := tree.At(steps)
	if n == nil {
		return nil, fmt.Errorf("%s: %w", steps, json5.ErrNoValue)
	}
	shown, err := n.MarshalJSON()
	if err != nil { // Its position is in v.text, which is no file.
		return nil, errors.New("the value holds Infinity or NaN, which JSON cannot show; ask for a narrower path")
	}
	return shown, nil
}

// masker hides the credentials in a tree.
type masker struct {
	redactor    secret.Redactor
	credentials map[*json5.Node]bool
}

func (v masker) mask(n *json5.Node, key string, hidden bool) {
	hidden = hidden || setting.NamesCredential(key) || v.credentials[n] && n.Kind != json5.Object && !locationKey(key)
	previous := ""
	for _, item := range n.Items {
		// In a command's arguments, a credential follows its flag or is joined to it.
		name, _, joined := strings.Cut(item.Text, "=")
		text := item.Text
		v.mask(item, "", hidden || joined && setting.NamesCredential(name) || strings.HasPrefix(previous, "-") && setting.NamesCredential(previous))
		previous = text
	}
	for i, m := range n.Members {
		n.Members[i].Key = v.redactor.Redact(m.Key)
		if !isReferencePart(n, m) {
			v.mask(m.Value, m.Key, hidden || key == "env" || key == "headers")
		} else {
			m.Value.Text = v.redactor.Redact(m.Value.Text)
		}
	}
	if n.Kind != json5.String && n.Kind != json5.Number || onlyReferences.MatchString(n.Text) {
		return
	}
	shown := maskAddresses(v.redactor.Redact(n.Text))
	if hidden {
		shown = secret.Mask
	}
	if shown != n.Text {
		n.Kind, n.Text = json5.String, shown
	}
}

func maskAddresses(text string) string {
	text = addressUser.ReplaceAllLiteralString(text, "://"+secret.Mask+"@")
	return addressQuery.ReplaceAllString(text, "${1}"+secret.Mask)
}

func locationKey(key string) bool { return key == "path" || strings.HasSuffix(key, "File") }

// isReferencePart reports whether a member says where a credential is. A malformed id does not,
// since people put the credential itself there.
func isReferencePart(object *json5.Node, m json5.Member) bool {
	if m.Value.Kind != json5.String || object.Get("source") == nil || object.Get("id") == nil {
		return false
	}
	return m.Key == "source" || m.Key == "provider" || m.Key == "id" && referenceID.MatchString(m.Value.Text)
}
