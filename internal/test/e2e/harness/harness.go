// Package harness gives a test an installation of its own: a home directory, a config, a mock
// model and a mock Telegram, and the real binary to run on them.
//
//	s := harness.Start(t, `{session: {dmScope: "main"}}`)
//	reply := s.Bot.Ask(owner, "hello")
//
// Methods fail the test when they cannot do their job, so they belong on the test's goroutine
// unless they say otherwise.
package harness

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

const (
	// patience is long, as it only runs out in a test that has already failed.
	patience = time.Minute
)

// Spiny is one installation.
type Spiny struct {
	Model    *modelmock.Server
	Telegram *telegrammock.Server
	// Bot is the Telegram account "default".
	Bot *Bot
	// Home is the home directory, and StateDir the .openclaw in it.
	Home, StateDir string
	// Env is the whole environment of the binary.
	Env map[string]string
	// Launcher, if set, is a command that is given the binary and its arguments, and becomes the binary.
	Launcher []string
	// Since is where the trace is read from. A test whose clock is behind moves it back.
	Since time.Time
	// Gateway is the gateway that was started last, and URL its address.
	Gateway *Process
	URL     string
	// Platform is where state is read from. Unless a test sets it, that is the [Spiny.Store].
	Platform platform.Platform
	// PollPeriod is how often a wait looks again.
	PollPeriod time.Duration

	t       testing.TB
	config  object
	store   *local.Store
	answers *sync.Map
}

// New prepares an installation whose config is the fragments merged over [Base].
func New(t testing.TB, fragments ...string) *Spiny {
	t.Helper()
	home := t.TempDir()
	s := &Spiny{
		Model: modelmock.New(t), Telegram: telegrammock.New(t),
		Home: home, StateDir: filepath.Join(home, ".openclaw"), Since: time.Now().Add(-time.Minute),
		PollPeriod: 20 * time.Millisecond,
		t:          t, config: object{}, answers: &sync.Map{},
	}
	s.Env = map[string]string{
		"HOME": home, "GORACE": "atexit_sleep_ms=0", "SPINY_SANDBOX_DRIVER": "bubblewrap",
		"MODEL_URL": s.Model.URL(), "MODEL_KEY": modelmock.Key, "TELEGRAM_URL": s.Telegram.URL(),
	}
	s.Model.Handle(s.answer)
	s.Configure(Base)
	s.Bot = s.AddBot("default")
	s.Configure(fragments...)
	return s
}

// Start is [New] with the gateway running.
func Start(t testing.TB, fragments ...string) *Spiny {
	t.Helper()
	s := New(t, fragments...)
	s.Start()
	return s
}

// For returns an installation that several tests share, as one of them sees it: failures are that
// test's, and Bot is the given one. The tests must take turns to change the config.
func (s *Spiny) For(t testing.TB, bot *Bot) *Spiny {
	view, rebound := *s, *bot
	view.t, view.Bot, rebound.s = t, &rebound, &view
	return &view
}

// WriteFile writes a file, whose name is relative to the state directory.
func (s *Spiny) WriteFile(name, content string) {
	s.t.Helper()
	path := filepath.Join(s.StateDir, name)
	s.check(os.MkdirAll(filepath.Dir(path), 0o700))
	s.check(os.WriteFile(path, []byte(content), 0o600))
}

// ReadFile reads a file, whose name is relative to the state directory.
func (s *Spiny) ReadFile(name string) string {
	s.t.Helper()
	data, err := os.ReadFile(filepath.Join(s.StateDir, name))
	s.check(err)
	return string(data)
}

// Wait asks done again and again until it is true.
func (s *Spiny) Wait(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(s.PollPeriod) {
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (s *Spiny) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}
