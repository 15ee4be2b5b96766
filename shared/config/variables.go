package config

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
)

var variableReference = regexp.MustCompile(`\$?\$\{[A-Z_][A-Z0-9_]*\}`)

// substituteAll replaces ${NAME} throughout the tree. The "env" section goes first, since the rest
// may use what it defines.
func (l *loader) substituteAll() {
	l.credentialKeys = map[string]bool{}
	l.defineVariables(l.tree.Get("env"), setting.Place{Path: "env"})
	for _, member := range l.tree.Members {
		if member.Key != "env" {
			l.substituteMember(member, setting.Place{})
		}
	}
}

func (l *loader) defineVariables(section *json5.Node, at setting.Place) {
	if section == nil {
		return
	}
	if section.Kind != json5.Object && section.Kind != json5.Null {
		l.Warn(KindInvalid, setting.Place{Path: at.Path, Pos: section.Pos}, "expected an object of variables; ignored")
	}
	for _, member := range section.Members {
		here := at.Member(member.Key, member.Pos)
		switch value := member.Value; {
		case member.Key == "vars":
			l.defineVariables(value, here)
		case value.Kind == json5.Object || value.Kind == json5.Array:
			l.Warn(KindUnsupported, here, setting.NotSupported)
		case value.Kind != json5.Null:
			l.substituteMember(member, at)
			l.define(member.Key, value.Text)
		}
	}
}

func (l *loader) substituteMember(member json5.Member, parent setting.Place) {
	if setting.IsComment(member.Key) {
		return
	}
	value := member.Value
	if value.Kind != json5.String || strings.Contains(value.Text, "${") {
		l.substitute(value, parent.Member(member.Key, member.Pos))
	}
	// Credentials are masked even in sections that nothing reads.
	if value.Kind == json5.String && l.isCredentialKey(member.Key) {
		l.Protect(value.Text)
	}
}

func (l *loader) isCredentialKey(key string) bool {
	is, known := l.credentialKeys[key]
	if !known {
		is = setting.NamesCredential(key)
		l.credentialKeys[key] = is
	}
	return is
}

func (l *loader) substitute(n *json5.Node, at setting.Place) {
	for i, item := range n.Items {
		l.substitute(item, at.Index(i, item.Pos))
	}
	for _, member := range n.Members {
		l.substituteMember(member, at)
	}
	if n.Kind != json5.String || l.Failed {
		return
	}
	n.Text = variableReference.ReplaceAllStringFunc(n.Text, func(reference string) string {
		if strings.HasPrefix(reference, "$$") {
			return reference[1:]
		}
		name := strings.Trim(reference, "${}")
		value := l.Variable(name)
		l.Inputs.Substituted[n] = append(l.Inputs.Substituted[n], name)
		if value == "" {
			l.Unset[n] = name
			l.Warn(KindUnset, at, fmt.Sprintf("%s is not set, so this value is not used; set it in the environment or in .env", name))
		}
		if l.spent += len(value); l.spent > maxTotalBytes {
			l.Fail(at, errTooMuch)
			return ""
		}
		return value
	})
	if l.Unset[n] != "" {
		n.Text = ""
	}
}
