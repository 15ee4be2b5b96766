package config

import (
	"encoding/json"
	"fmt"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Import decodes what [Export] made, using none of this machine's files or variables. A webhook
// that the config gives no secret gets one derived from seed, unless that is zero.
func Import(snapshot Snapshot, seed secret.Value) (*Config, error) {
	var in settings
	if err := json.Unmarshal(snapshot.Settings, &in); err != nil {
		return nil, err
	}
	text := string(in.Tree)
	tree, err := json5.Parse("", text)
	if err != nil {
		return nil, err
	}
	noVariables := func(string) (string, bool) { return "", false }
	l := loaderAt(Options{Home: in.Machine.Home, Env: noVariables}, in.Machine.Path, in.Machine.StateDir)
	l.tree, l.text = tree, text
	l.Imported = &setting.Imported{Zone: in.Machine.Zone.location(), Lacking: map[*json5.Node]string{}, Seed: seed}
	l.restore(in, snapshot.Secrets)
	cfg, report := l.finish(l.decode(in.Machine.Found))
	return cfg, report.Err()
}

// restore puts back what the export took out of the tree and the environment.
func (l *loader) restore(in settings, secrets map[Audience][]secret.Value) {
	reveal := func(ref secretRef, placeholder string) string {
		values, given := secrets[ref.Audience]
		if 0 <= ref.Index && ref.Index < len(values) {
			return values[ref.Index].Reveal()
		} else if given {
			l.Fail(setting.Place{}, fmt.Errorf("secret %d for the %s is missing", ref.Index, ref.Audience))
		}
		return placeholder
	}
	find := func(pointer string) *json5.Node {
		if n := setting.FollowPointer(l.tree, pointer); n != nil {
			return n
		}
		l.Fail(setting.Place{}, fmt.Errorf("the tree has no %s", pointer))
		return &json5.Node{}
	}
	for pointer, ref := range in.Secrets {
		n := find(pointer)
		n.Text = reveal(ref, n.Text)
	}
	for pointer, variable := range in.Unset {
		l.Unset[find(pointer)] = variable
	}
	for pointer, reason := range in.Lacking {
		l.Imported.Lacking[find(pointer)] = reason
	}
	for name, variable := range in.Variables {
		if variable.Secret != nil {
			variable.Value = reveal(*variable.Secret, variable.Value)
		}
		l.define(name, variable.Value)
	}
	for _, ref := range in.Masked {
		l.Protect(reveal(ref, ""))
	}
}
