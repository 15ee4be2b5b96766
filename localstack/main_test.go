//go:build emulator

package localstack

import (
	"context"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// The people of these tests, by their Telegram ids.
const (
	owner    = 1001
	stranger = 1003
)

// parallel is above a small machine's cores, since these tests mostly wait.
const parallel = "8"

var theSuite = &suite{}

func TestMain(m *testing.M) {
	theSuite.do(func() {
		testkit.Must(theSuite, flag.Set("test.parallel", parallel))
		flag.Parse()
		startEmulator(theSuite)
	})
	status := 0
	if !theSuite.Failed() {
		status = m.Run()
	}
	if shared != nil {
		theSuite.do(func() { shared.audit(theSuite, status == 0 && nothingLeftOut()) })
	}
	theSuite.end()
	if theSuite.Failed() {
		fmt.Printf("--- FAIL: setting up, or the audit\n    %s\n", strings.Join(theSuite.failures, "\n    "))
		status = 1
	}
	os.Exit(status)
}

func nothingLeftOut() bool {
	return flag.Lookup("test.run").Value.String() == "" && flag.Lookup("test.skip").Value.String() == ""
}

// suite acts as a test around what outlives every test: the emulator, the mocks, the
// deployment and the final checks. It has the methods that those call.
type suite struct {
	testing.TB

	mu       sync.Mutex
	failures []string
	cleanups []func()
}

// do runs f, which Fatal can then leave.
func (s *suite) do(f func()) {
	var running sync.WaitGroup
	running.Go(f)
	running.Wait()
}

func (s *suite) end() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		s.do(cleanup)
	}
}

func (s *suite) Cleanup(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cleanups = append(s.cleanups, f)
}

func (s *suite) TempDir() string {
	dir, err := os.MkdirTemp("", "spiny-emulator-")
	testkit.Must(s, err)
	s.Cleanup(func() { testkit.Must(s, os.RemoveAll(dir)) })
	return dir
}

func (s *suite) Logf(format string, args ...any) { fmt.Printf(format+"\n", args...) }

func (s *suite) Errorf(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures = append(s.failures, fmt.Sprintf(format, args...))
}

func (s *suite) Failed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.failures) > 0
}

func (s *suite) Fatalf(format string, args ...any) {
	s.Errorf(format, args...)
	s.Logf(format, args...) // On a test's goroutine, what follows ends the process.
	runtime.Goexit()
}

func (s *suite) Fatal(args ...any)        { s.Fatalf("%s", fmt.Sprint(args...)) }
func (s *suite) Context() context.Context { return context.Background() }
func (s *suite) Helper()                  {}
