package mcp

import (
	"os"
	"syscall"
)

func ownGroup() *syscall.SysProcAttr { return nil }

// killGroup ends only the server itself. Its children see their input close.
func killGroup(p *os.Process) { _ = p.Kill() }
