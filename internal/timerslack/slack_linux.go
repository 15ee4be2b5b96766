package timerslack

import (
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	usual   = 50 * time.Microsecond
	relaxed = 4 * time.Millisecond
)

// Relax applies to this process and those that it starts. It leaves a timer slack that the operator has set.
func Relax() { replace(usual, relaxed) }

// Restore undoes an inherited [Relax], for a process that runs other people's programs.
func Restore() { replace(relaxed, usual) }

func replace(from, to time.Duration) {
	if now, err := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0); err == nil && time.Duration(now) == from {
		// A failure, as in any build with cgo, only costs CPU time.
		_, _, _ = syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_TIMERSLACK, uintptr(to), 0)
	}
}
