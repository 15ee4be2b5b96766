package backup

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// openNameless reports false where the file system has no such files, or /proc is missing.
func openNameless(dir string) (*os.File, bool) {
	file, err := os.OpenFile(dir, os.O_WRONLY|unix.O_TMPFILE, fileMode) //nolint:gosec // the user names the directory
	if err != nil {
		return nil, false
	}
	if _, err := os.Stat(procPath(file)); err != nil {
		_ = file.Close()
		return nil, false
	}
	return file, true
}

func giveName(file *os.File, name string) error {
	return os.NewSyscallError("link", unix.Linkat(unix.AT_FDCWD, procPath(file), unix.AT_FDCWD, name, unix.AT_SYMLINK_FOLLOW))
}

func procPath(file *os.File) string { return "/proc/self/fd/" + strconv.Itoa(int(file.Fd())) }
