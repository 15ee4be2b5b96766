package platformtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Secrets tests a [platform.Secrets]. Subtests run in parallel, each in a folder of its own, so
// open may return the same store every time.
func Secrets(t *testing.T, open func(*testing.T) platform.Secrets) {
	t.Helper()
	setup := func(t *testing.T) vault { return vault{open(t), unique() + "/"} }
	run(t, setup, map[string]func(*testing.T, vault){
		"PutReadDelete": secretsPutReadDelete,
		"AnyValue":      secretsAnyValue,
		"Folders":       secretsFolders,
		"Many":          secretsMany,
		"Limits":        secretsLimits,
	})
}

type vault struct {
	platform.Secrets
	prefix string
}

func (v vault) put(t *testing.T, values map[string]string) {
	t.Helper()
	for name, value := range values {
		must(t, v.Put(t.Context(), v.prefix+name, secret.New(value)))
	}
}

func (v vault) wantFolder(t *testing.T, folder string, values map[string]string) {
	t.Helper()
	found, err := v.Read(t.Context(), v.prefix+folder)
	must(t, err)
	got, want := map[string]string{}, map[string]string{}
	for name, value := range found {
		got[name] = value.Reveal()
	}
	for name, value := range values {
		want[v.prefix+name] = value
	}
	wantEqual(t, "Read "+folder, got, want)
}

func secretsPutReadDelete(t *testing.T, v vault) {
	v.wantFolder(t, "", nil)
	for _, value := range []string{"first", "second"} {
		values := map[string]string{"Any_name-1.0": value}
		v.put(t, values)
		v.wantFolder(t, "", values)
	}
	for range 2 {
		must(t, v.Delete(t.Context(), v.prefix+"Any_name-1.0"))
		v.wantFolder(t, "", nil)
	}
}

func secretsAnyValue(t *testing.T, v vault) {
	values := map[string]string{
		"braces": "a{{ssm:b}}c", "binary": "\x00\xff", "spaces": " a\n", "lines": "a\r\nb 🦞",
		"marked":  platform.EncodedSecretPrefix + "YQ==",
		"longest": strings.Repeat("x", platform.MaxSecretBytes),
		"encoded": strings.Repeat("{", platform.MaxEncodedSecretBytes),
	}
	v.put(t, values)
	v.wantFolder(t, "", values)
}

func secretsFolders(t *testing.T, v vault) {
	v.put(t, map[string]string{"a": "1", "a/b": "2", "a/b/c/d": "3", "ab/c": "4"})
	v.wantFolder(t, "a", map[string]string{"a/b": "2", "a/b/c/d": "3"})
	v.wantFolder(t, "a/b/c/d", nil)
	must(t, v.Delete(t.Context(), v.prefix+"a"))
	v.wantFolder(t, "a/", map[string]string{"a/b": "2", "a/b/c/d": "3"})
	all, err := v.Read(t.Context(), "")
	must(t, err)
	wantEqual(t, "a secret among all", all[v.prefix+"ab/c"].Reveal(), "4")
}

// SSM ends a page at ten parameters.
func secretsMany(t *testing.T, v vault) {
	values := map[string]string{}
	for i := range 21 {
		values[fmt.Sprint(i)] = fmt.Sprint("value ", i)
	}
	v.put(t, values)
	v.wantFolder(t, "", values)
}

func secretsLimits(t *testing.T, v vault) {
	ctx := t.Context()
	deepest := strings.Repeat("d/", platform.MaxSecretNameParts-2) + "d"
	longest := strings.Repeat(strings.Repeat("n", 190)+"/", 4)[:platform.MaxSecretNameBytes-len(v.prefix)]
	for _, name := range []string{"/a", "../a", "a b", "é", "a@b", deepest + "/d", longest + "n", strings.Repeat("n", 191)} {
		wantError(t, "Put "+name, v.Put(ctx, v.prefix+name, secret.New("x")), platform.ErrInvalid)
		wantError(t, "Delete "+name, v.Delete(ctx, v.prefix+name), platform.ErrInvalid)
		_, err := v.Read(ctx, v.prefix+name)
		wantError(t, "Read "+name, err, platform.ErrInvalid)
	}
	for _, value := range []string{"", strings.Repeat("x", platform.MaxSecretBytes+1), strings.Repeat("{", platform.MaxEncodedSecretBytes+1)} {
		wantError(t, fmt.Sprintf("Put of %d bytes", len(value)), v.Put(ctx, v.prefix+"a", secret.New(value)), platform.ErrInvalid)
	}
	values := map[string]string{deepest: "deep", longest: "long"}
	v.put(t, values)
	v.wantFolder(t, "", values)
}
