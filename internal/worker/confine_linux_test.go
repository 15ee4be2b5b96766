package worker

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
)

func init() {
	subcommands["probe"] = func(ctx context.Context, args []string) error {
		_, tcp := new(net.Dialer).DialContext(ctx, "tcp", args[0])
		_, local := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
		_, six := unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM, 0)
		_, packet := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
		_, _, ring := unix.Syscall(unix.SYS_IO_URING_SETUP, 0, 0, 0)
		fmt.Printf("tcp=%t unix=%t; %v; %v; %v", tcp == nil, local == nil, six, packet, ring)
		return nil
	}
}

func TestNetworkFilter(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = listener.Close() }()
	probe := platform.Command{ID: "a", Script: `"$SPINY_WORKER" worker probe ` + listener.Addr().String()}
	for filter, want := range map[bool]string{
		false: "tcp=true unix=true",
		true:  "tcp=false unix=true" + strings.Repeat("; operation not permitted", 3),
	} {
		if got := finish(t, supervise(t, Options{FilterNetwork: filter}), probe); !strings.HasPrefix(string(got.Output), want) {
			t.Errorf("filter %t: got %q %s, want %q", filter, got.Output, got.Problem, want)
		}
	}
}

func TestDaemonsEndWithTheirJob(t *testing.T) {
	s := supervise(t, Options{})
	for id, rest := range map[platform.JobID]string{"running": "sleep 600", "exited": "true"} {
		must(t, s.Submit(platform.Command{ID: id, Script: `"$SPINY_WORKER" daemon; ` + rest}))
		pid := printedPID(t, func() (platform.Job, error) { return s.Job(t.Context(), id, 50*time.Millisecond) })
		if !alive(pid) {
			t.Fatalf("%s: the daemon ended by itself", id)
		}
		if must(t, s.Kill(id)); alive(pid) {
			t.Errorf("%s: the daemon survived", id)
		}
	}
}

func TestTokenIsHiddenAndJobsDieWithTheWorker(t *testing.T) {
	// Root may read any process, so the worker runs as another user, from a copy that it can reach.
	dir := t.TempDir()
	must(t, os.Chmod(filepath.Dir(dir), 0o755))
	must(t, os.Chmod(dir, 0o777))
	program, err := os.ReadFile(os.Args[0])
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "worker"), program, 0o755))
	b := newFakeBroker(t)
	cmd := exec.CommandContext(t.Context(), filepath.Join(dir, "worker"), "worker", protocol.Mode, "-dir", filepath.Join(dir, "files"))
	cmd.Dir, cmd.Env = dir, []string{protocol.BrokerVariable + "=" + b.url, protocol.TokenVariable + "=" + testToken}
	if os.Getuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	must(t, cmd.Start())

	got := string(b.run(t, fmt.Sprintf("env; cat /proc/$PPID/environ /proc/%d/environ", cmd.Process.Pid)).Output)
	if strings.Contains(got, testToken) || !strings.Contains(got, "Permission denied") {
		t.Errorf("the job saw %q", got)
	}
	id := b.order(protocol.Order{Command: platform.Command{Script: "echo $$; exec sleep 600"}})
	pid := printedPID(t, func() (platform.Job, error) { return b.job(id), nil })
	must(t, cmd.Process.Kill())
	_ = cmd.Wait()
	eventually(t, "the job ends", func() bool { return !alive(pid) })
}
