// Package setting reads values out of a config's tree. A [Cursor] explains what it cannot use, and
// records what it touched, so that whatever no section reads is reported and an export holds only
// what was used. The package knows no section of the config.
package setting

import (
	"time"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Machine is what a reading takes from outside the tree.
type Machine interface {
	// Variable returns the value of an environment variable. Empty means unset.
	Variable(name string) string
	ReadText(path string) (string, error)
	// Resolve makes a path from the config absolute, and ResolveIn does so against another folder.
	Resolve(path string) string
	ResolveIn(folder, path string) string
	// Home is the user's home directory, if there is one.
	Home() string
}

// Reading holds what one pass over a tree gathers. It is not safe for concurrent use.
type Reading struct {
	findings
	Machine Machine
	// Unset names, for each string that cannot be used, the variable that it lacks.
	Unset map[*json5.Node]string
	// Secrets are the credentials met so far.
	Secrets []secret.Value
	Inputs  Inputs
	// Exporting keeps all of Inputs, which are otherwise dropped as long lists are read.
	Exporting bool
	// Imported is set if the tree was exported from another machine.
	Imported *Imported

	// secretSettings is the "secrets" section, which references are resolved against.
	secretSettings Cursor
	visits         map[*json5.Node]*visit
	shapes         map[[2]string]string
}

// Inputs records what decoding took from the tree and the machine.
type Inputs struct {
	// Reached holds the values that a cursor came to, and Read the scalars that it looked into.
	Reached, Read map[*json5.Node]bool
	// Resolved holds the outcome for each value that is a credential, or refers to one or to a file.
	Resolved map[*json5.Node]Resolution
	// Substituted names the variables that went into each string.
	Substituted map[*json5.Node][]string
	// Variables are those that were read without the tree naming them.
	Variables map[string]string
	// CredentialFor gives, for each variable that was read as a credential, the shapes of the keys that it served.
	CredentialFor map[string][]string
}

// Resolution is the text of a credential or file, or why there is none.
type Resolution struct {
	Text string
	Why  *Lack
}

// Imported answers for the machine that a config was exported from.
type Imported struct {
	Zone *time.Location
	// Lacking says why a credential was not found there.
	Lacking map[*json5.Node]string
	// Seed is what [Cursor.DerivedSecret] derives from.
	Seed secret.Value
}

// NewReading returns a reading that has met nothing yet.
func NewReading(machine Machine) *Reading {
	return &Reading{
		Machine: machine, Unset: map[*json5.Node]string{},
		Inputs: Inputs{
			Reached: map[*json5.Node]bool{}, Read: map[*json5.Node]bool{}, Resolved: map[*json5.Node]Resolution{},
			Substituted: map[*json5.Node][]string{}, Variables: map[string]string{}, CredentialFor: map[string][]string{},
		},
		visits: map[*json5.Node]*visit{}, shapes: map[[2]string]string{},
	}
}

// Root returns the cursor at the top of the tree, having read the providers of secrets there.
func (r *Reading) Root(tree *json5.Node) Cursor {
	root := Cursor{Reading: r, Node: tree, Place: Place{Pos: tree.Pos}}
	r.secretSettings = readSecretProviders(root.Key("secrets"))
	return root
}

// Getenv is the only way in which the config's content depends on a variable. Empty means unset.
func (r *Reading) Getenv(name string) string {
	value := r.Machine.Variable(name)
	r.Inputs.Variables[name] = value
	return value
}
