package setting

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/secret"
)

var (
	credentialName = regexp.MustCompile(
		`(?i)(token|secret|pass(word|wd|phrase)|credentials?|(api|access|private|secret)-?key|_(key|pass|pat|auth))($|_)`)
	// Names such as BOT_TOKEN_FILE say where a credential is, and do not hold one.
	locationName = regexp.MustCompile(`(?i)_(file|path|dir|mode)$`)
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
)

// NamesCredential guesses from the name of a key or variable whether it holds a credential.
func NamesCredential(name string) bool {
	return credentialName.MatchString(name) && !locationName.MatchString(name)
}

// IsVariableName reports whether a shell would take name as a variable's.
func IsVariableName(name string) bool { return variableName.MatchString(name) }

// Protect wraps a credential and has it masked wherever it may turn up.
func (r *Reading) Protect(text string) secret.Value {
	text = textfile.Trim(text)
	r.Secrets = append(r.Secrets, secret.New(text))
	if scheme, token, ok := strings.Cut(text, " "); ok && (strings.EqualFold(scheme, "Bearer") || strings.EqualFold(scheme, "Basic")) {
		r.Secrets = append(r.Secrets, secret.New(token))
	}
	return secret.New(text)
}

// Lack says why a setting has no usable value. It is reported only if something in use needs it.
type Lack struct {
	At     Place
	Reason string
	// Fatal marks a broken reference, where otherwise a variable is unset or a feature missing.
	Fatal bool
}

// Lacks explains a value whose want switches off what needs it.
func (c Cursor) Lacks(format string, args ...any) *Lack {
	return &Lack{At: c.Place, Reason: fmt.Sprintf(format, args...)}
}

// Broken explains a value that keeps the config from loading, if anything in use needs it.
func (c Cursor) Broken(format string, args ...any) *Lack {
	return &Lack{At: c.Place, Reason: fmt.Sprintf(format, args...), Fatal: true}
}

// Unusable explains a value that a getter refused.
func (c Cursor) Unusable() *Lack {
	if name := c.MissingVariable(); name != "" {
		return c.Lacks("%s is not set", name)
	}
	return c.Lacks("%s is empty or not valid", cmp.Or(c.Name, "the value"))
}

// SwitchOff reports that something in use cannot work.
func (r *Reading) SwitchOff(why *Lack, consequence string) {
	if why.Fatal {
		r.Fail(why.At, errors.New(why.Reason))
	} else {
		r.Warn(KindDisabled, why.At, consequence+": "+why.Reason)
	}
}

// Fallback says where a credential comes from if the config has none: a file that another key
// names, and then a variable. Either may be zero.
type Fallback struct {
	File     Cursor
	Variable string
}

// Credential is the only way to read a credential, whether it is written out, referred to, or left
// to its fallback. Both results are zero if nothing gives one.
func (c Cursor) Credential(other Fallback) (secret.Value, *Lack) {
	var text string
	var why *Lack
	switch literal, ok := c.Scalar(); {
	case c.importedLack() != nil:
		why = c.importedLack()
	case c.Is(json5.Object):
		text, why = c.dereference()
		c.Reading.Inputs.Resolved[c.Node] = Resolution{text, why}
	case c.Present() && (!ok || c.Is(json5.Bool)):
		why = c.Unusable()
	case literal != "":
		text = literal
		c.Reading.Inputs.Resolved[c.Node] = Resolution{Text: text}
	case other.File.Present():
		text, why = other.File.FileContent()
	case other.Variable != "":
		text = c.Reading.Getenv(other.Variable)
		c.Reading.Inputs.CredentialFor[other.Variable] = append(c.Reading.Inputs.CredentialFor[other.Variable], c.Shape)
	}
	return c.Reading.Protect(text), why
}

// FileContent reads the file that the value names.
func (c Cursor) FileContent() (string, *Lack) {
	if c.Reading.Imported != nil {
		return c.TextOr(""), c.importedLack()
	}
	text, why := c.readNamedFile()
	c.Reading.Inputs.Resolved[c.Node] = Resolution{text, why}
	return text, why
}

func (c Cursor) readNamedFile() (string, *Lack) {
	path, ok := c.FilePath()
	if !ok {
		return "", c.Unusable()
	}
	text, err := c.Reading.Machine.ReadText(path)
	// The path stays out of the message, since it may be a credential put under the wrong key.
	if err != nil {
		return "", c.Broken("cannot read the file that %s names: %v", c.Name, cmp.Or(errors.Unwrap(err), errTooLarge))
	}
	if textfile.Trim(text) == "" {
		return "", c.Broken("the file that %s names is empty", c.Name)
	}
	return text, nil
}

var errTooLarge = errors.New("it is too large")

// importedLack repeats why the exporting machine found no credential here.
func (c Cursor) importedLack() *Lack {
	if from := c.Reading.Imported; from != nil && from.Lacking[c.Node] != "" {
		return c.Lacks("%s", from.Lacking[c.Node])
	}
	return nil
}

// DerivedSecret returns a secret that is the same for a purpose on every function of one stack.
// It is zero except in an imported config.
func (c Cursor) DerivedSecret(purpose string) secret.Value {
	from := c.Reading.Imported
	if from == nil || from.Seed.IsZero() {
		return secret.Value{}
	}
	mac := hmac.New(sha256.New, []byte(from.Seed.Reveal()))
	mac.Write([]byte(purpose))
	return c.Reading.Protect(hex.EncodeToString(mac.Sum(nil)))
}
