package main

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// source has the declarations of each package, by its directory.
type source map[string]string

const (
	account = `type Account struct { Name string; Access; secret int }
		func (Account) Open() error { return nil }
		type Access struct { Allow [2]string }
		type Box[T any] struct { Value T }
		func (b *Box[T]) Get() T { return b.Value }`
	aliases = `import "m/internal/chat"; type ( Account = chat.Account; Access = chat.Access; Box[T any] = chat.Box[T] )`
)

var released = source{
	"config":        account,
	"stage":         `import ("m/config"; "m/internal/page"); type Sender interface { Send(config.Account, config.Box[int]) }; func Look() (s page.Size) { return }`,
	"shape":         `type Shape interface { sealed() }; type Dot struct{}; func (Dot) sealed() {}; func Max[T ~int | ~uint](a T) T { return a }`,
	"empty":         ``,
	"internal/page": `type Size struct { Width int }; func Helper() {}`,
	"shared/codec":  `const Version = 1; const Limit = 1`,
}

func edit(dir, from, to string) source {
	return source{dir: strings.Replace(released[dir], from, to, 1)}
}

func moved(from, to string) source {
	return source{"config": aliases, "internal/chat": strings.Replace(account, from, to, 1)}
}

func TestOnlyABreakFails(t *testing.T) {
	baseline := filepath.Join(t.TempDir(), "baseline")
	if err := writeBaseline(module(t, released), baseline); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		changed source
		removed string
		want    string
	}{
		"nothing":                  {},
		"a new field":              {changed: edit("config", "Name string", "Name, Nick string")},
		"a new format":             {changed: edit("shared/codec", "Version = 1", "Version = 2")},
		"an internal name removed": {changed: edit("internal/page", "func Helper() {}", "")},
		"types moved":              {changed: moved("", "")},
		"types moved and extended": {changed: moved("Name string", "Name, Nick string")},

		"a package removed":            {removed: "empty", want: "package empty: removed"},
		"a name removed":               {changed: edit("shape", "Max", "Most"), want: "shape.Max: removed"},
		"another constant changed":     {changed: edit("shared/codec", "Limit = 1", "Limit = 2"), want: "shared/codec.Limit: value changed"},
		"the format's type changed":    {changed: edit("shared/codec", "Version = 1", `Version = "1"`), want: "shared/codec.Version: changed"},
		"an interface widened":         {changed: edit("stage", "Send(", "Close(); Send("), want: "stage.Sender.Close: added"},
		"an interface left":            {changed: edit("shape", "func (Dot) sealed() {};", ""), want: "shape.Dot: no longer implements"},
		"a private slice":              {changed: edit("config", "secret int", "secret []int"), want: "config.Account: old is comparable"},
		"an exposed internal type":     {changed: edit("internal/page", "Width", "Breadth"), want: "internal/page.Size.Width: removed"},
		"a moved type loses a field":   {changed: moved("Name string;", ""), want: "config.Account.Name: removed"},
		"a moved type loses a method":  {changed: moved("Open", "Start"), want: "config.Account.Open: removed"},
		"a moved generic type changes": {changed: moved("Get", "Take"), want: "Get: removed"},
		"a moved type is not the one in use": {
			changed: source{"internal/chat": account, "stage": strings.NewReplacer("m/config", "m/internal/chat", "config.", "chat.").Replace(released["stage"])},
			want:    "stage.Sender.Send: changed",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			current := maps.Clone(released)
			maps.Copy(current, c.changed)
			delete(current, c.removed)
			err := check(module(t, current), baseline)
			if (err != nil) != (c.want != "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func module(t *testing.T, packages source) string {
	t.Helper()
	root, files := t.TempDir(), map[string]string{"go.mod": "module m\ngo 1.26\n"}
	for dir, declarations := range packages {
		files[dir+"/code.go"] = "package " + filepath.Base(dir) + "\n" + declarations + "\n"
	}
	for name, text := range files {
		name = filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return root
}
