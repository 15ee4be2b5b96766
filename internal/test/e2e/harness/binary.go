package harness

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// minParallel is above a small machine's cores, since these tests mostly wait.
const minParallel = 6

var buildDir string

// Main runs a package's tests and removes the binary built for them. Call it from TestMain.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "spiny-e2e-")
	if err == nil {
		defer os.RemoveAll(dir)
		// The command line is parsed later, so -parallel still wins.
		err = flag.Set("test.parallel", strconv.Itoa(max(minParallel, runtime.GOMAXPROCS(0))))
	}
	if err != nil {
		panic(err)
	}
	buildDir = dir
	m.Run()
}

// Binary returns $SPINY_BINARY, or else a binary built once for the whole run, with the race
// detector if the tests have it.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var binary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("SPINY_BINARY"); path != "" {
		_, err := os.Stat(path)
		return path, err
	}
	if buildDir == "" {
		return "", fmt.Errorf("call harness.Main from the TestMain of %s", filepath.Base(os.Args[0]))
	}
	goMod, err := exec.CommandContext(context.Background(), "go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("find the module: %w", err)
	}
	root, path := filepath.Dir(strings.TrimSpace(string(goMod))), filepath.Join(buildDir, "spiny")
	build := exec.CommandContext(context.Background(), "go", "build",
		"-buildvcs=false", "-race="+strconv.FormatBool(raceDetector()), "-o", path, "./cmd/spiny")
	build.Dir = root
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build spiny: %w\n%s", err, output)
	}
	return path, dependOnSources(root)
})

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// dependOnSources opens every source directory. go test sees that, and so does not reuse a cached
// result after a change to code that only the binary links.
func dependOnSources(root string) error {
	if _, err := os.Stat(filepath.Join(root, "go.mod")); err != nil {
		return err
	}
	for _, dir := range []string{"cmd", "functions", "internal", "shared"} {
		err := filepath.WalkDir(filepath.Join(root, dir), func(_ string, _ fs.DirEntry, err error) error { return err })
		if err != nil {
			return err
		}
	}
	return nil
}
