// Package irctest runs real IRC servers on loopback, and puts people on them.
//
//	server := irctest.Start(t, irctest.Options{Daemon: irctest.NgIRCd})
//	alice := server.Connect("alice")
//	alice.Join("#room")
//	alice.AwaitMember("#room", "bot")
//	alice.Say("#room", "bot: hello")
//	reply := alice.Hear()
//
// It needs Debian's ngircd, inspircd and atheme-services. Methods fail the test when they cannot
// do their job, so they belong on the test's goroutine.
package irctest

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// Host is the only address on which a server listens.
const Host = "127.0.0.1"

// patience bounds every wait. It is long, because only a failing test uses it up.
const patience = 90 * time.Second

// Daemon is a server program.
type Daemon string

// The servers. They differ in how they fold case, and only InspIRCd gives messages ids.
const (
	NgIRCd   Daemon = "ngircd"
	InspIRCd Daemon = "inspircd"
)

// Options says what server to start.
type Options struct {
	Daemon Daemon
	// Password, if set, is asked of every client.
	Password string
	// FloodLimits keeps the limits on a client's rate that the server is shipped with.
	FloodLimits bool
	// Services links Atheme to an InspIRCd, which brings NickServ and SASL.
	Services bool
	// NoSASL leaves NickServ as the only way to log in to the Services.
	NoSASL bool
}

// Server is a running server.
type Server struct {
	Options
	// Port takes clear text, and TLSPort takes TLS.
	Port, TLSPort int
	// CAFile holds the certificate that a client must trust to use TLSPort.
	CAFile string

	t        testing.TB
	dir      string
	linkPort int
	roots    *x509.CertPool
	running  []*exec.Cmd
}

// OnBoth runs a test in parallel on each daemon.
func OnBoth(t *testing.T, test func(t *testing.T, daemon Daemon)) {
	t.Helper()
	for _, daemon := range []Daemon{NgIRCd, InspIRCd} {
		t.Run(string(daemon), func(t *testing.T) {
			t.Parallel()
			test(t, daemon)
		})
	}
}

// Start runs a server until the test ends.
func Start(t testing.TB, options Options) *Server {
	t.Helper()
	// The servers give up root, and then could not enter t.TempDir.
	dir, err := os.MkdirTemp("", "irctest") //nolint:usetesting // see above
	testkit.Must(t, err)
	s := &Server{
		Options: options, t: t, dir: dir, CAFile: filepath.Join(dir, certificateFile),
		Port: harness.FreePort(t), TLSPort: harness.FreePort(t), linkPort: harness.FreePort(t),
	}
	t.Cleanup(func() {
		s.Stop()
		if t.Failed() {
			log, _ := os.ReadFile(filepath.Join(dir, logFile))
			t.Logf("%s wrote:\n%s", s.Daemon, log)
		}
		testkit.Must(t, os.RemoveAll(dir))
	})
	if user := unprivileged(); user != nil {
		testkit.Must(t, os.Chown(dir, int(user.Uid), int(user.Gid)))
	}
	s.roots = s.writeCertificate()
	s.Resume()
	return s
}

// Stop kills the server, so that its clients get no farewell.
func (s *Server) Stop() {
	for _, process := range s.running {
		_ = process.Process.Kill() // it may have ended by itself
		_ = process.Wait()
	}
	s.running = nil
}

// Resume starts a stopped server on the same ports. It has forgotten its rooms and accounts.
func (s *Server) Resume() {
	s.t.Helper()
	switch s.Daemon {
	case NgIRCd:
		s.spawn("ngircd", "--nodaemon", "--passive", "--config", s.write("ngircd.conf", s.ngircdConfig()))
	case InspIRCd:
		s.spawn("inspircd", "--nofork", "--nopid", "--config", s.write("inspircd.conf", s.inspircdConfig()))
	default:
		s.t.Fatalf("unknown daemon %q", s.Daemon)
	}
	await(s.t, "the server to listen", func() bool { return s.listens(s.Port) && s.listens(s.TLSPort) })
	if s.Services {
		s.spawn("atheme-services", "-n", "-c", s.write("atheme.conf", s.athemeConfig()), "-D", s.dir,
			"-l", filepath.Join(s.dir, "atheme.log"), "-p", filepath.Join(s.dir, "atheme.pid"))
		probe := s.Connect("probe")
		probe.AwaitOnline("NickServ")
		probe.Quit()
	}
}

// Config returns a fragment of a Spiny config that puts the nick on this server, over TLS.
func (s *Server) Config(nick string, rooms ...string) string {
	quoted := make([]string, len(rooms))
	for i, room := range rooms {
		quoted[i] = strconv.Quote(room)
	}
	return fmt.Sprintf(`{channels: {irc: {host: %q, port: %d, tls: true, caFile: %q, nick: %q, channels: [%s]}}}`,
		Host, s.TLSPort, s.CAFile, nick, strings.Join(quoted, ", "))
}

func (s *Server) tlsConfig() *tls.Config { return &tls.Config{RootCAs: s.roots, ServerName: Host} }

func (s *Server) listens(port int) bool {
	conn, err := new(net.Dialer).DialContext(s.t.Context(), "tcp", address(port))
	return err == nil && conn.Close() == nil
}

func address(port int) string { return net.JoinHostPort(Host, strconv.Itoa(port)) }

const logFile = "output.log"

func (s *Server) spawn(program string, args ...string) {
	s.t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		// Debian puts daemons where only root's PATH leads.
		if path, err = exec.LookPath("/usr/sbin/" + program); err != nil {
			s.t.Fatalf("%s is not installed; Debian has a package of that name", program)
		}
	}
	log, err := os.OpenFile(filepath.Join(s.dir, logFile), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	testkit.Must(s.t, err)
	defer log.Close()
	process := exec.CommandContext(s.t.Context(), path, args...)
	process.Dir, process.Stdout, process.Stderr = s.dir, log, log
	process.SysProcAttr = &syscall.SysProcAttr{Credential: unprivileged()}
	testkit.Must(s.t, process.Start())
	s.running = append(s.running, process)
}

// unprivileged returns the user "nobody" if the test runs as root, which the servers refuse to be.
func unprivileged() *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	return &syscall.Credential{Uid: 65534, Gid: 65534}
}

func (s *Server) write(name, content string) string {
	s.t.Helper()
	path := filepath.Join(s.dir, name)
	testkit.Must(s.t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
