package layout

import (
	"bytes"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

// mayNameAChannel is the lists, and the files that keep released names alive.
var mayNameAChannel = []string{
	"internal/channels/channels.go",
	"internal/adapter/makers/makers.go",
	"internal/attach/links.go",
	"shared/config/released.go",
	"shared/ids/released.go",
	"shared/markup/released.go",
}

// notProduct has the tests' own code, which picks a channel to play, and the tools of the checkout.
var notProduct = []string{"internal/test", "bench", "localstack", "bin", "dist", "cdk.out"}

var (
	// A word ends where a capital follows a small letter, so "isTelegram" has two and "circle" no "irc".
	wordEnd     = regexp.MustCompile(`([a-z])([A-Z])|([A-Z])([A-Z][a-z])`)
	testSupport = regexp.MustCompile(`^testdata$|.test$`)
	// Linux's timer slack is no channel.
	timerSlack = regexp.MustCompile(`(?i)timer[ _]?slack`)
)

// strays returns each product file that names a channel outside that channel's folder, even in a comment.
func strays(t *testing.T, checkout fs.FS, names []string) (found []string) {
	t.Helper()
	patterns := map[string]*regexp.Regexp{}
	for _, name := range names {
		patterns[name] = regexp.MustCompile(`(?i)(^|[^a-z])` + strings.Join(strings.Split(name, ""), "\x00?") + `(kind|mock|id)?($|[^a-z])`)
	}
	err := fs.WalkDir(checkout, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (slices.Contains(notProduct, file) || testSupport.MatchString(entry.Name()) || file != "." && entry.Name()[0] == '.'):
			return fs.SkipDir
		case !slices.Contains([]string{".go", ".js", ".ts"}, path.Ext(file)), strings.HasSuffix(file, "_test.go"), slices.Contains(mayNameAChannel, file):
			return nil
		}
		source, err := fs.ReadFile(checkout, file)
		source = timerSlack.ReplaceAll(source, nil)
		for _, name := range names {
			if !strings.HasPrefix(file, "shared/channel/"+name+"/") && bytes.Contains(bytes.ToLower(source), []byte(name)) &&
				patterns[name].Match(wordEnd.ReplaceAll(source, []byte("$1$3\x00$2$4"))) {
				found = append(found, file+" names "+name)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func TestOnlyItsFolderAndTheListsNameAChannel(t *testing.T) {
	for _, stray := range strays(t, os.DirFS(fixture.Root(t)), channels.Names()) {
		t.Errorf("%s; ask the channel's chat.Kind for a trait instead", stray)
	}
}

func TestStrayNamesAreFound(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text)} }
	got := strays(t, fstest.MapFS{
		"functions/a.go":                file("if c == ids.WhatsApp {}"),
		"functions/b.go":                file("func isIRCRoom()"),
		"functions/c.js":                file("// as on irc"),
		"functions/d.go":                file("a circle, dirCount, timer slack"),
		"functions/e.go":                file("irckind.Kind"),
		"functions/e_test.go":           file("whatsapp"),
		"shared/channel/irc/irc.go":     file("IRC, unlike Slack"),
		"internal/channels/channels.go": file("irckind.Kind"),
	}, []string{"irc", "slack", "whatsapp"})
	want := []string{
		"functions/a.go names whatsapp", "functions/b.go names irc", "functions/c.js names irc", "functions/e.go names irc",
		"shared/channel/irc/irc.go names slack",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
