package testkit

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var promise = flag.Bool("promise", false, "add what is new to the golden files")

// Promised fails if lines and the file differ. With -promise, it adds the new lines to the file.
// It never takes one out, so that a removal or a rename cannot be waved through.
func Promised(t *testing.T, path string, lines []string) {
	t.Helper()
	data, err := os.ReadFile(path) //nolint:gosec // the test names its own file
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(lines, line) {
			t.Errorf("%s promises %q, which is gone; users rely on it, so bring it back", path, line)
		}
	}
	for _, line := range lines {
		if !*promise && !slices.Contains(promised, line) {
			t.Errorf("%q is new; if it is to work for ever, add it to %s with go test -promise", line, path)
		}
	}
	if *promise {
		all := slices.Compact(slices.Sorted(slices.Values(append(promised, lines...))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
