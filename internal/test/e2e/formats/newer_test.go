package formats

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const newer = codec.Version + 1

func TestANewerStateDirectoryIsLeftAlone(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Bot.Ask(owner, "hello")
	s.Run("backup", "old.tar.gz")
	s.Kill() // which leaves a log that SQLite would merge into the database
	harness.Equal(t, "format", s.ReadFile("spiny/format"), fmt.Sprintln(codec.Version))
	s.WriteFile("spiny/format", fmt.Sprintln(newer))
	before := files(t, s.Home)
	for _, command := range []string{
		"gateway", "gateway token", "agent -m hello", "sessions", "sessions cleanup --enforce", "status", "doctor", "logs", "init",
		"config set gateway.port 1", "agents add other", "auth set openai key", "cron list", "dlq redrive", "import",
		"backup copy.tar.gz", "restore --force old.tar.gz",
	} {
		p := s.Spawn(strings.Fields(command)...)
		harness.Equal(t, "exit status of "+command, p.Wait(), 1)
		harness.Contains(t, command, p.Stderr(), s.StateDir, fmt.Sprint("format ", newer), "newer Spiny; upgrade")
	}
	s.Run("version")
	harness.Equal(t, "files", files(t, s.Home), before)
}

// On AWS, old functions meet single newer records while a deploy is under way.
func TestANewerRecordWaitsForTheUpgrade(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		kind  string
		user  int64
		reply string
	}{
		{"sessions", cutOff, "re: and then this"},
		{"journal", cutOff, "re: and then this"},
		{"mail", cutOff, "re: and then this"},
		{"outbox", throttled, "re: slow down"},
		{"sent", throttled, "re: slow down"},
		{"transcript", owner, "re: hello"},
	} {
		t.Run(c.kind, func(t *testing.T) {
			t.Parallel()
			g := fixture.Current(t)
			s := installCopy(t, g)
			env := rewind(t, s, writtenAt(t, g).Add(throttle*time.Second+time.Minute))
			turns := runner.New(env)
			defer turns.Close()
			if c.user == owner {
				route(t, s, env, "hello")
			}
			bell := platform.Delivery{Body: codec.Marshal(session.Bell{Session: harness.DM(c.user)})}
			if c.user == throttled {
				bell.Body = codec.Marshal(session.Bell{Notices: throttledLine})
			}
			relabel(t, s, c.kind, codec.Version, newer)
			for range 10 { // more attempts than a turn gets
				if err := turns.Handle(t.Context(), bell); !errors.Is(err, codec.ErrNewer) {
					t.Fatalf("got %v, want ErrNewer; the chat was sent %q", err, s.Bot.Texts(c.user))
				}
			}
			relabel(t, s, c.kind, newer, codec.Version)
			testkit.Must(t, turns.Handle(t.Context(), bell))
			harness.Contains(t, "the chat", strings.Join(s.Bot.Texts(c.user), "\n"), c.reply)
			asides, err := session.NewStore(env.Platform, env.Now).Asides(t.Context())
			testkit.Must(t, err)
			harness.Equal(t, "turns set aside, with the fixture's own", len(asides), 1)
		})
	}
}

// route takes the fixture's queued message for a model of one from the owner.
func route(t *testing.T, s *harness.Spiny, env stage.Env, text string) {
	t.Helper()
	d, err := s.Store().Platform().Inbound.Receive(t.Context(), time.Hour)
	testkit.Must(t, err)
	d.Body = []byte(strings.NewReplacer(fmt.Sprintf(`"%d"`, queued), fmt.Sprintf(`"%d"`, owner), "anyone there", text).Replace(string(d.Body)))
	testkit.Must(t, router.New(env).Handle(t.Context(), d))
}

// relabel changes the version of all transcripts, or of all items of a kind.
func relabel(t *testing.T, s *harness.Spiny, kind string, from, to int) {
	t.Helper()
	if kind != "transcript" {
		execute(t, s.StateDir, "UPDATE items SET value = CAST(replace(value, ?, ?) AS BLOB), checksum = NULL WHERE part LIKE ?",
			fmt.Sprintf(`{"v":%d,`, from), fmt.Sprintf(`{"v":%d,`, to), kind+"/%")
		return
	}
	dir := filepath.Join(s.StateDir, "spiny", "blobs", "agents", "main", "sessions")
	for name, text := range files(t, dir) {
		if text != "" {
			text = strings.Replace(text, fmt.Sprintf(`"version":%d,`, from), fmt.Sprintf(`"version":%d,`, to), 1)
			testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		}
	}
}

func TestANewerMessageIsNotAcknowledged(t *testing.T) {
	t.Parallel()
	g := fixture.Current(t)
	env := rewind(t, installCopy(t, g), writtenAt(t, g))
	turns := runner.New(env)
	defer turns.Close()
	for name, handle := range map[string]platform.Handler{"router": router.New(env).Handle, "runner": turns.Handle} {
		d := platform.Delivery{Body: fmt.Appendf(nil, `{"v":%d,"data":["another shape"]}`, newer)}
		if err := handle(t.Context(), d); !errors.Is(err, codec.ErrNewer) {
			t.Errorf("the %s gave %v, want ErrNewer", name, err)
		}
	}
}
