package json5_test

import (
	"flag"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// source draws a value as people lay it out, and notes the path of every value in it.
func source(t *rapid.T, at json5.Path, paths *[]json5.Path) string {
	pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "text") }
	gap := func() string { return pick("", " ", "\n  ", "\r\n\t", "/* note, } */", " // note, ]\n") }
	*paths = append(*paths, at)
	brackets := pick("{}", "[]", "")
	if brackets == "" || len(at) > 2 {
		return pick("1", "0x1F", "null", "true", `'it\'s'`, `"${KEY}"`)
	}
	var parts []string
	for i := range rapid.IntRange(0, 3).Draw(t, "length") {
		step, label := strconv.Itoa(i), ""
		if brackets == "{}" {
			step = "k" + step
			label = pick(step, `"`+step+`"`) + gap() + ":" + gap()
		}
		parts = append(parts, gap()+label+source(t, at.To(step), paths)+gap())
	}
	if len(parts) > 0 && rapid.Bool().Draw(t, "trailing comma") {
		parts = append(parts, "")
	}
	return brackets[:1] + strings.Join(parts, ",") + gap() + brackets[1:]
}

func parsed(t rapid.TB, src string, err error) *json5.Node {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	tree, err := json5.Parse("", src)
	if err != nil {
		t.Fatalf("%v in %q", err, src)
	}
	return tree
}

func isSubsequence(short, long string) bool {
	for i := range len(long) {
		if short != "" && short[0] == long[i] {
			short = short[1:]
		}
	}
	return short == ""
}

// add puts a value at the end of a list or an object, and returns the step that leads to it.
func add(n, value *json5.Node) string {
	step := strconv.Itoa(len(n.Items))
	if n.Kind == json5.Array {
		n.Items = append(n.Items, value)
	} else {
		n.With(step, value)
	}
	return step
}

func TestAnEditChangesOnlyItsValue(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	notes := regexp.MustCompile("note")
	rapid.Check(t, func(t *rapid.T) {
		var paths []json5.Path
		src := source(t, nil, &paths)
		value := json5.Text(rapid.String().Draw(t, "value"))
		for _, path := range paths {
			want := parsed(t, src, nil)
			n := want.At(path)
			before, after := src[:n.Pos.Offset], src[n.End:]

			if n.Kind >= json5.Array {
				got, err := json5.Set(src, path.To(add(n, value)), value)
				if !json5.Equal(want, parsed(t, got, err)) || !isSubsequence(src, got) || !strings.HasPrefix(got, before) || !strings.HasSuffix(got, after) {
					t.Fatalf("adding to %s of %q gave %q", path, src, got)
				}
			}

			*n = *value
			got, err := json5.Set(src, path, value)
			tree := parsed(t, got, err)
			if span := tree.At(path); !json5.Equal(want, tree) || got[:span.Pos.Offset] != before || got[span.End:] != after {
				t.Fatalf("setting %s of %q gave %q", path, src, got)
			}

			if len(path) > 0 {
				parent, start := want.At(path[:len(path)-1]), len(before)
				parent.Items = slices.DeleteFunc(parent.Items, func(item *json5.Node) bool { return item == n })
				if i := slices.IndexFunc(parent.Members, func(m json5.Member) bool { return m.Value == n }); i >= 0 {
					start = parent.Members[i].Pos.Offset
					parent.Members = slices.Delete(parent.Members, i, i+1)
				}
				got, err = json5.Delete(src, path)
				kept := len(notes.FindAllString(got, -1)) == len(notes.FindAllString(src[:start]+after, -1))
				if !json5.Equal(want, parsed(t, got, err)) || !isSubsequence(got, src) || !kept {
					t.Fatalf("deleting %s of %q gave %q", path, src, got)
				}
			}
		}
	})
}

func FuzzEdit(f *testing.F) {
	f.Add("{a: [1, 2,], // c\r\n 'b': {}, a: null}", "a[0].b", "x\u2028'")
	f.Add("[\n1 // c\n,2 // d\u2028]", "[1]", "")
	f.Fuzz(func(t *testing.T, src, pathText, text string) {
		path, err := json5.ParsePath(pathText)
		if err != nil {
			return
		}
		value := json5.Text(string([]rune(text)))
		if got, err := json5.Set(src, path, value); err == nil && !json5.Equal(parsed(t, got, nil).At(path), value) {
			t.Fatalf("Set gave %q", got)
		}
		if got, err := json5.Delete(src, path); err == nil {
			parsed(t, got, nil)
		}
	})
}
