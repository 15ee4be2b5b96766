package local

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const childDirVariable = "SPINY_TEST_CHILD_DIR"

// asChild runs the child's part of a test, if this process is one that startChild started.
// The part begins when the parent closes the child's standard input.
func asChild(t *testing.T, part func(dir string)) bool {
	t.Helper()
	dir := os.Getenv(childDirVariable)
	if dir != "" {
		_, err := io.ReadAll(os.Stdin)
		must(t, err)
		part(dir)
	}
	return dir != ""
}

type child struct {
	*exec.Cmd
	gate   io.Closer
	output *bufio.Reader
}

// startChildren runs the current test again in n processes, and lets them begin together.
func startChildren(t *testing.T, dir string, n int) []child {
	t.Helper()
	children := make([]child, n)
	for i := range children {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=2m")
		cmd.Env, cmd.Stderr = append(os.Environ(), childDirVariable+"="+dir), os.Stderr
		gate, err := cmd.StdinPipe()
		must(t, err)
		output, err := cmd.StdoutPipe()
		must(t, err)
		must(t, cmd.Start())
		children[i] = child{cmd, gate, bufio.NewReader(output)}
	}
	for _, c := range children {
		must(t, c.gate.Close())
	}
	return children
}

func runChildren(t *testing.T, dir string, n int) {
	t.Helper()
	for _, c := range startChildren(t, dir, n) {
		output, err := io.ReadAll(c.output)
		if err = errors.Join(err, c.Wait()); err != nil {
			t.Fatalf("child: %v\n%s", err, output)
		}
	}
}

func TestProcessesShareAFreshDirectory(t *testing.T) {
	t.Parallel()
	const processes, increments = 4, 15
	ctx := t.Context()
	if asChild(t, func(dir string) {
		p := open(t, dir).Platform()
		untilApplied := func(increment func() error) {
			err := increment()
			for errors.Is(err, platform.ErrConflict) {
				err = increment()
			}
			must(t, err)
		}
		for range increments {
			untilApplied(func() error {
				item, _ := p.Table.Get(ctx, key("n"))
				return p.Table.Write(ctx, platform.Put(key("n"), append(item.Value, 'x')).If(item.Revision))
			})
			untilApplied(func() error {
				blob, _ := p.Blobs.Get(ctx, "a/n")
				_, err := p.Blobs.Put(ctx, "a/n", append(blob.Data, 'x'), platform.IfMatch(blob.ETag))
				return err
			})
		}
	}) {
		return
	}
	dir := filepath.Join(t.TempDir(), "state", "spiny")
	runChildren(t, dir, processes)
	item, err := open(t, dir).Platform().Table.Get(ctx, key("n"))
	must(t, err)
	wantEqual(t, len(item.Value), processes*increments)
	wantFile(t, filepath.Join(dir, "blobs/a/n"), strings.Repeat("x", processes*increments))
	wantEntries(t, filepath.Join(dir, "blobs/a"), "n")
}

func TestAnotherProcessRingsTheDoorbell(t *testing.T) {
	t.Parallel()
	if asChild(t, func(dir string) { send(t, open(t, dir).inbound, "g", "from afar") }) {
		return
	}
	dir := t.TempDir()
	s := own(t, dir)
	settle(t, s.inbound)
	waiting := receiveLater(t, s.inbound)
	runChildren(t, dir, 1)
	got := <-waiting
	must(t, got.err)
	wantEqual(t, string(got.Body), "from afar")
}

func TestKilledOwnerLosesNothing(t *testing.T) {
	t.Parallel()
	pair := func(i int) []platform.Write {
		value := []byte(strconv.Itoa(i))
		return []platform.Write{platform.Put(key("a"), value), platform.Put(key("b"), value)}
	}
	if asChild(t, func(dir string) {
		p := own(t, dir).Platform()
		send(t, p.Turns, "g", "done", "in hand", "behind")
		must(t, p.Turns.Ack(t.Context(), wantMessage(t, p.Turns, "done", 1)))
		wantMessage(t, p.Turns, "in hand", 1)
		for i := 0; ; i++ {
			must(t, p.Table.Write(t.Context(), pair(i)...))
			fmt.Fprintln(os.Stdout, i)
		}
	}) {
		return
	}
	dir := t.TempDir()
	c := startChildren(t, dir, 1)[0]
	var confirmed int
	for confirmed < 20 {
		_, err := fmt.Fscanln(c.output, &confirmed)
		must(t, err)
	}
	s := open(t, dir)
	owned, _ := errors.AsType[*OwnedError](s.Own("the successor"))
	wantEqual(t, owned, &OwnedError{PID: c.Process.Pid, Purpose: "a test", Dir: dir})

	must(t, c.Process.Kill())
	for err := error(nil); err == nil; {
		_, err = fmt.Fscanln(c.output, &confirmed)
	}
	_ = c.Wait() // reports the kill
	send(t, s.turns, "g", "while nobody listened")
	must(t, s.Own("the successor"))

	must(t, s.turns.Ack(t.Context(), wantMessage(t, s.turns, "in hand", 2)))
	must(t, s.turns.Ack(t.Context(), wantMessage(t, s.turns, "behind", 1)))
	wantMessage(t, s.turns, "while nobody listened", 1)
	items, err := s.Platform().Table.Query(t.Context(), platform.Range{Partition: "p"})
	must(t, err)
	wantEqual(t, items[0].Value, items[1].Value)
	if stored, _ := strconv.Atoi(string(items[0].Value)); stored < confirmed {
		t.Errorf("write %d was confirmed, but %d is the last one stored", confirmed, stored)
	}
}

// A limit on file size imitates a full disk. It binds a whole process, hence the child.
func TestRecoversFromAFullDisk(t *testing.T) {
	t.Parallel()
	if !asChild(t, func(dir string) {
		s := own(t, dir)
		ctx, p, large := t.Context(), s.Platform(), make([]byte, 64<<10)
		send(t, p.Turns, "g", "before")
		put(t, p.Blobs, "a", "before")

		var limit syscall.Rlimit
		must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1, Max: limit.Max}))
		failures := map[string]error{
			"Write": p.Table.Write(ctx, platform.Put(key("refused"), large)),
			"Send":  p.Turns.Send(ctx, "g", []byte("refused")),
		}
		_, failures["Put"] = p.Blobs.Put(ctx, "a", large, always)
		_, failures["Receive"] = p.Turns.Receive(ctx, time.Hour)
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
		for call, err := range failures {
			if err == nil {
				t.Errorf("%s succeeded on a full disk", call)
			}
		}

		must(t, p.Table.Write(ctx, platform.Put(key("after"), large)))
		wantEqual(t, countItems(t, s), 1)
		must(t, p.Turns.Ack(ctx, wantMessage(t, p.Turns, "before", 1)))
		settle(t, p.Turns)
		wantFile(t, filepath.Join(dir, "blobs/a"), "before")
		wantEntries(t, filepath.Join(dir, "blobs"), "a")
	}) {
		runChildren(t, t.TempDir(), 1)
	}
}
