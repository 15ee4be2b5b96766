package setting

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
)

// readSecretProviders checks the providers of secrets, which are read only when a reference names them.
func readSecretProviders(secrets Cursor) Cursor {
	secrets.Key("defaults").Accept("env", "file")
	for _, provider := range secrets.Key("providers").Entries() {
		switch source := Choose(provider.Key("source"), "", "", "env", "file", "exec", "store"); source {
		case "exec", "store":
			provider.Dismiss(KindUnsupported, "%s secrets are %s", source, NotSupported)
		default:
			provider.Accept("allowlist", "path", "mode")
		}
	}
	return secrets
}

// dereference resolves {source, provider, id}. No message quotes the id of a reference that is
// malformed, since people put the credential itself there.
func (c Cursor) dereference() (string, *Lack) {
	source := strings.ToLower(c.Key("source").TextOr(""))
	name, id := c.Key("provider").TextOr(""), c.Key("id")
	switch {
	case source == "exec" || source == "store":
		return "", c.Lacks("%s secrets are not supported; use an env or file reference", source)
	case source != "env" && source != "file":
		return "", c.Broken(`a secret reference needs source "env" or "file"`)
	case id.MissingVariable() != "":
		return "", id.Unusable()
	}

	settings := c.Reading.secretSettings
	name = cmp.Or(name, settings.Key("defaults").Key(source).TextOr("default"))
	providers := settings.Key("providers").Entries()
	i := slices.IndexFunc(providers, func(p Cursor) bool {
		return p.Name == name && strings.EqualFold(p.Key("source").TextOr(""), source)
	})
	switch {
	case i >= 0 && source == "file":
		return c.fromFile(providers[i], id.TextOr(""))
	case i >= 0:
		return c.fromVariable(providers[i].Key("allowlist"), id.TextOr(""))
	case source == "env" && name == settings.Key("defaults").Key("env").TextOr("default"):
		return c.fromVariable(Cursor{}, id.TextOr(""))
	default:
		return "", c.Broken("secrets.providers has no %s provider named %q", source, name)
	}
}

func (c Cursor) fromVariable(allowlist Cursor, name string) (string, *Lack) {
	allowed := slices.ContainsFunc(allowlist.Items(), func(item Cursor) bool { return item.TextOr("") == name })
	switch {
	case !variableName.MatchString(name) || name != strings.ToUpper(name):
		return "", c.Lacks("the reference's id must be the name of a variable, in capitals")
	case allowlist.Present() && !allowed:
		return "", c.Broken("%s is not in %s", name, allowlist.Path)
	}
	if value := c.Reading.Machine.Variable(name); value != "" {
		return value, nil
	}
	return "", c.Lacks("%s is not set", name)
}

func (c Cursor) fromFile(provider Cursor, id string) (string, *Lack) {
	if !provider.Key("path").Present() {
		return "", provider.Broken("a file provider needs a path")
	}
	text, why := provider.Key("path").FileContent()
	if why != nil {
		return "", why
	}
	if Translate(provider.Key("mode"), "json", "json", map[string]string{"json": "json", "singlevalue": "single"}) == "single" {
		if id != "value" {
			return "", c.Broken(`the id must be "value", since %s holds a single value`, provider.Path)
		}
		return text, nil
	}
	tree, err := json5.Parse("", text)
	if err != nil {
		return "", provider.Broken(`the file is not JSON (%v); for a file that holds only the secret, set mode: "singleValue"`, err)
	}
	value := FollowPointer(tree, id)
	if value == nil || value.Kind != json5.String || textfile.Trim(value.Text) == "" {
		return "", c.Broken("the id is not a JSON pointer, such as /bot/token, to text in the file of %s", provider.Path)
	}
	return value.Text, nil
}

var unescapePointer = strings.NewReplacer("~1", "/", "~0", "~")

// FollowPointer returns the value at an RFC 6901 pointer, or nil.
func FollowPointer(n *json5.Node, pointer string) *json5.Node {
	steps, ok := strings.CutPrefix(pointer, "/")
	if !ok {
		return nil
	}
	for step := range strings.SplitSeq(steps, "/") {
		if i, err := strconv.Atoi(step); err == nil && n != nil && 0 <= i && i < len(n.Items) {
			n = n.Items[i]
		} else {
			n = n.Get(unescapePointer.Replace(step))
		}
	}
	return n
}
