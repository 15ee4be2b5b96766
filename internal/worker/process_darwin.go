package worker

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const adoptsOrphans = false

func adoptOrphans() error { return nil }

func hideMemory() error { return unix.PtraceDenyAttach() }

func filterNetwork() error { return errors.New("the filter needs Linux") }

func selfPath() (string, error) { return os.Executable() }

func processes() []process {
	infos, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	var all []process
	for _, info := range infos {
		pid := int(info.Proc.P_pid)
		if session, err := unix.Getsid(pid); err == nil && pid > 0 {
			all = append(all, process{pid: pid, parent: int(info.Eproc.Ppid), session: session})
		}
	}
	return all
}
