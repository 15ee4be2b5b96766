package manual_test

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

func TestLinksResolveAndEveryPageIsReachable(t *testing.T) {
	for _, fault := range faults(t, os.DirFS("../../..")) {
		t.Error(fault)
	}
}

func TestBrokenLinksAndLostPagesAreFound(t *testing.T) {
	got := faults(t, fstest.MapFS{
		"README.md": {Data: []byte("[a](docs/a.md#the-x_y-key-again) [b](docs/a.md#gone) ![c](c.png) [d](https://example.com) `[e](e.md)`")},
		"docs/a.md": {Data: []byte("# The `x_y` key, again\n# Two\n# Two\n\n| T |\n|---|\n| [b](b.md) [two](#two-1) [three](#two-2) |")},
		"docs/b.md": {Data: []byte("[up](../README.md) [folder](../docs/)")},
		"docs/c.md": {Data: []byte("[itself](c.md)")},
	})
	want := []string{
		"README.md links to c.png, which does not exist",
		"README.md links to docs/a.md#gone, which is no heading",
		"docs/a.md links to #two-2, which is no heading",
		"docs/c.md cannot be reached from README.md",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("faults (-want +got):\n%s", diff)
	}
}

// faults lists the relative links that lead nowhere, and the pages under docs/ that none leads to.
func faults(t *testing.T, tree fs.FS) []string {
	t.Helper()
	pages := readPages(t, tree)
	var found []string
	leadsTo := map[string][]string{}
	for name, p := range pages {
		for _, link := range p.links {
			address, err := url.Parse(link)
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if address.IsAbs() {
				continue
			}
			target := name
			if address.Path != "" {
				target = path.Join(path.Dir(name), address.Path)
			}
			leadsTo[name] = append(leadsTo[name], target)
			if _, err := fs.Stat(tree, target); err != nil {
				found = append(found, fmt.Sprintf("%s links to %s, which does not exist", name, link))
			} else if address.Fragment != "" && !slices.Contains(pages[target].anchors, address.Fragment) {
				found = append(found, fmt.Sprintf("%s links to %s, which is no heading", name, link))
			}
		}
	}
	for next := []string{"README.md"}; len(next) > 0; next = next[1:] {
		if _, unvisited := pages[next[0]]; unvisited {
			delete(pages, next[0])
			next = append(next, leadsTo[next[0]]...)
		}
	}
	for name := range pages {
		if strings.HasPrefix(name, "docs/") {
			found = append(found, name+" cannot be reached from README.md")
		}
	}
	slices.Sort(found)
	return found
}

type page struct{ links, anchors []string }

// notOurs matches the folders that hold tools, build output and test data.
var notOurs = regexp.MustCompile(`^(\..+|bin|dist|cdk\.out|node_modules|testdata)$`)

func readPages(t *testing.T, tree fs.FS) map[string]page {
	t.Helper()
	pages := map[string]page{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && notOurs.MatchString(entry.Name()):
			return fs.SkipDir
		case path.Ext(name) != ".md":
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		pages[name], err = parse(source)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return pages
}

func parse(source []byte) (page, error) {
	var p page
	root := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	err := ast.Walk(root, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if !entering {
			return ast.WalkContinue, nil
		}
		switch node := node.(type) {
		case *ast.Link:
			p.links = append(p.links, string(node.Destination))
		case *ast.Image:
			p.links = append(p.links, string(node.Destination))
		case *ast.Heading:
			p.anchors = append(p.anchors, anchor(string(node.Lines().Value(source)), p.anchors))
		}
		return ast.WalkContinue, nil
	})
	return p, err
}

var punctuation = regexp.MustCompile(`[^\pL\pN _-]`)

// anchor names a heading as GitHub does, with a number if an earlier one took the name.
func anchor(heading string, taken []string) string {
	plain := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	name := plain
	for n := 1; slices.Contains(taken, name); n++ {
		name = fmt.Sprintf("%s-%d", plain, n)
	}
	return name
}
