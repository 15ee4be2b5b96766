//go:build sandbox

package process_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
	"github.com/spiny-gateway/spiny/shared/platform/process"
)

func TestSandboxSuite(t *testing.T) {
	drivers := []string{process.Bubblewrap}
	if os.Getenv("SPINY_SANDBOX_DRIVER") != process.Bubblewrap && exec.CommandContext(t.Context(), "docker", "info").Run() == nil {
		drivers = append(drivers, process.Docker)
	}
	t.Log("drivers:", drivers)
	for _, driver := range drivers {
		t.Run(driver, func(t *testing.T) {
			platformtest.Sandboxes(t, func(t *testing.T) platformtest.SandboxSubject {
				p := open(t, t.TempDir(), process.Settings{Driver: driver})
				return platformtest.SandboxSubject{Sandboxes: p.Sandboxes, Blobs: p.Blobs, Workspace: p.Workspace}
			})
			t.Run("ends with its process", func(t *testing.T) { endsWithItsProcess(t, driver) })
		})
	}
}

func bubblewrap(t *testing.T) platform.Sandboxes {
	return open(t, t.TempDir(), process.Settings{Driver: process.Bubblewrap}).Sandboxes
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

func TestSandboxSeesOnlyItsOwnFiles(t *testing.T) {
	root := t.TempDir()
	t.Setenv("HOME", root+"/home")
	t.Setenv("MODEL_KEY", "private")
	private := "home/diary etc/openclaw.json state/.env state/spiny/blobs/transcript state/workspace-other/note"
	for name := range strings.FieldsSeq(private) {
		write(t, filepath.Join(root, name), "private\n")
	}
	write(t, root+"/state/workspace/note", "own\n")
	write(t, root+"/etc/public", "public\n")
	hidden := []string{root + "/etc/openclaw.json", root + "/state", root + "/state/workspace", root + "/state/workspace-other"}
	p := open(t, root+"/state/spiny", process.Settings{Driver: process.Bubblewrap, Hidden: hidden})
	spec := specFor(root + "/state/workspace")
	read := func(dir string) string {
		return fmt.Sprintf("exec 2>/dev/null; cat note; cd '%s' && cat etc/public %s; printf %%s \"$MODEL_KEY\"", dir, private)
	}
	if got := printed(t, p.Shell, spec, read(root)); strings.Count(got, "private") != 5 {
		t.Fatalf("an unconfined command read %q, want all five files", got)
	}
	if got := printed(t, p.Sandboxes, spec, read(root)); got != "own\n" {
		t.Errorf("a confined command read %q", got)
	}
	// A system directory is shown in the same way as this bind.
	spec.Binds = []platform.Bind{{Source: root, Target: "/opt", ReadOnly: true}}
	if got := printed(t, p.Sandboxes, spec, read("/opt")); got != "own\npublic\n" {
		t.Errorf("below a directory that is shown, a confined command read %q", got)
	}
}

func TestSandboxHasNoPrivileges(t *testing.T) {
	got := printed(t, bubblewrap(t), specFor(t.TempDir()), `grep -E '^(CapEff|NoNewPrivs)' /proc/self/status; for d in / /usr /etc /tmp "$HOME"; do test -w $d && echo $d; done`)
	if want := "CapEff:\t0000000000000000\nNoNewPrivs:\t1\n/tmp\n/home/sandbox\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSandboxReachesLoopbackOnlyWithTheNetworkOn(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	script := fmt.Sprintf("bash -c ': <> /dev/tcp/127.0.0.1/%d' 2>/dev/null && echo reached", listener.Addr().(*net.TCPAddr).Port)
	s, spec := bubblewrap(t), specFor(t.TempDir())
	for network, want := range map[bool]string{true: "reached\n", false: ""} {
		spec.Network = network
		if got := printed(t, s, spec, script); got != want {
			t.Errorf("with network %v: got %q, want %q", network, got, want)
		}
	}
}

func TestSandboxRefusesABindThatCommandsCouldRedirect(t *testing.T) {
	spec := specFor(t.TempDir())
	write(t, spec.Files.Dir+"/data/note", "")
	spec.Binds = []platform.Bind{{Source: spec.Files.Dir + "/data", Target: "/data"}}
	err := bubblewrap(t).Submit(t.Context(), spec, platform.Command{ID: "job", Script: "true"})
	if !errors.Is(err, platform.ErrUnavailable) || !strings.Contains(err.Error(), "move it out") {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestSandboxSaysOnceThatBubblewrapHasNoImages(t *testing.T) {
	var log bytes.Buffer
	s := open(t, t.TempDir(), process.Settings{Driver: process.Bubblewrap, Log: slog.New(slog.NewTextHandler(&log, nil))}).Sandboxes
	spec := specFor(t.TempDir())
	for _, spec.Image = range []string{"alpine", "debian"} {
		printed(t, s, spec, "true")
	}
	if strings.Count(log.String(), "cannot run an image") != 1 {
		t.Errorf("the log: %s", &log)
	}
}
