package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/salvage"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

const damageAdvice = "spiny doctor --fix"

// talk has the owner say something, and waits until the turn is over. It does not open the state, so
// that only the gateway has its files open.
func talk(t *testing.T, s *harness.Spiny, text string) {
	t.Helper()
	s.Bot.Say(owner, text)
	s.Bot.WaitText("re: " + text)
	s.Wait("the turn to end", func() bool { return harness.JSON[struct{ OpenTurns int }](s, "status").OpenTurns == 0 })
}

// wantRemembered requires an answer for which the model was shown the earlier messages, each once.
func wantRemembered(t *testing.T, s *harness.Spiny, earlier ...string) {
	t.Helper()
	talk(t, s, "and now?")
	requests := s.Model.Requests()
	var shown []string
	for _, m := range requests[len(requests)-1].Messages {
		shown = append(shown, harness.Said(m.Text))
	}
	harness.Equal(t, "what the model was shown", shown, append(answered(earlier...), "and now?"))
}

func wantFailure(t *testing.T, s *harness.Spiny, words string, args ...string) {
	t.Helper()
	p := s.Spawn(args...)
	harness.Equal(t, "exit status of "+args[0], p.Wait(), 1)
	harness.Contains(t, "output of "+args[0], p.Stdout()+p.Stderr(), words)
}

func wantRefusal(t *testing.T, s *harness.Spiny) {
	t.Helper()
	status, _ := s.Bot.Post(s.URL+s.Bot.Path(), s.Bot.Secret, s.Bot.DM(owner, "refused"))
	harness.Equal(t, "status of a webhook", status, http.StatusServiceUnavailable)
	status, body := call(t, http.MethodGet, s.URL+"/healthz", "", "")
	harness.Equal(t, "status of /healthz", status, http.StatusServiceUnavailable)
	harness.Contains(t, "body of /healthz", body, "damaged")
	harness.Contains(t, "log", s.Gateway.WaitLog("no message is taken"), damageAdvice)
	wantFailure(t, s, damageAdvice, "doctor")
	wantFailure(t, s, fmt.Sprintf("while spiny gateway (process %d) uses it", s.Gateway.PID()), "doctor", "--fix")
}

// overwritePage zeroes the page of state.db that holds the text, or the page after the schema's.
func overwritePage(t *testing.T, s *harness.Spiny, text string) {
	t.Helper()
	const pageSize = 4096
	at := max(strings.Index(s.ReadFile("spiny/state.db"), text)/pageSize, 1) * pageSize
	file, err := os.OpenFile(filepath.Join(s.StateDir, "spiny", "state.db"), os.O_WRONLY, 0)
	testkit.Must(t, err)
	defer file.Close()
	_, err = file.WriteAt(make([]byte, pageSize), int64(at))
	testkit.Must(t, err)
}

func TestAGatewayFindsADamagedPageAndDoctorRepairsIt(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	talk(t, s, "remember me")
	s.Run("cron", "add", "--name", "water the plants", "--every", "1h", "--message", "go")
	s.Stop()
	overwritePage(t, s, "water the plants")

	s.Start()
	s.Gateway.WaitLog("no message is taken")
	wantRefusal(t, s)
	s.Stop()
	wantFailure(t, s, damageAdvice, "gateway")
	harness.Contains(t, "the report", s.Run("doctor", "--fix"), "state.db was damaged", "Lost cron jobs: cron ", "0 errors")
	harness.Lacks(t, "a second run", s.Run("doctor", "--fix"), "damaged")
	s.Start()
	wantRemembered(t, s, "remember me")
	status, _ := call(t, http.MethodGet, s.URL+"/healthz", "", "")
	harness.Equal(t, "status of /healthz", status, http.StatusOK)
}

func TestDamageUnderARunningGatewayIsAnOutage(t *testing.T) {
	t.Parallel()
	for name, harm := range map[string]func(*testing.T, *harness.Spiny){
		"deleted": func(t *testing.T, s *harness.Spiny) {
			testkit.Must(t, os.Remove(filepath.Join(s.StateDir, "spiny", "state.db")))
		},
		"emptied": func(_ *testing.T, s *harness.Spiny) { s.WriteFile("spiny/state.db", "") },
		"overwritten": func(t *testing.T, s *harness.Spiny) {
			overwritePage(t, s, "")
			wantFailure(t, s, damageAdvice, "doctor")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t)
			talk(t, s, "remember me")
			s.Restart() // This moves all from the log to the database.
			harm(t, s)
			wantRefusal(t, s)
			s.Kill()
			s.Run("doctor", "--fix")
			s.Start()
			wantRemembered(t, s, "remember me")
		})
	}
}

func TestAGatewayDoesNotStartAfreshBesideOldTranscripts(t *testing.T) {
	t.Parallel()
	for name, files := range map[string][]string{
		"database": {"state.db", "state.db-wal", "state.db-shm", "state.db-commits"},
		"log":      {"state.db-wal", "state.db-shm"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t)
			talk(t, s, "one")
			s.Restart()
			talk(t, s, "two")
			s.Kill()
			for _, file := range files {
				testkit.Must(t, os.Remove(filepath.Join(s.StateDir, "spiny", file)))
			}
			for _, command := range []string{"gateway", "sessions", "doctor"} {
				wantFailure(t, s, damageAdvice, command)
			}
			report := harness.JSON[struct{ Salvage salvage.Report }](s, "doctor", "--fix").Salvage
			harness.Are(t, "rebuilt", report.Rebuilt, harness.DM(owner))
			s.Start()
			wantRemembered(t, s, "one", "two")
		})
	}
}

func TestATranscriptThatEndsInZerosKeepsItsTurns(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	talk(t, s, "one")
	name := "spiny/blobs/" + s.Session(harness.DM(owner)).Transcript.BlobKey()
	cut := []byte(s.ReadFile(name) + `{"role":"us`)
	cut = cut[:(len(cut)-1)|1]
	damaged := string(append(cut, bytes.Repeat([]byte{0}, 4096-len(cut))...))
	s.WriteFile(name, damaged)
	wantRemembered(t, s, "one")
	harness.Equal(t, "the damaged bytes are still there", strings.HasPrefix(s.ReadFile(name), damaged), true)
}
