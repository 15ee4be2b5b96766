package platform

import "time"

// Traits are the facts about a platform that change what a stage does. Each is independent of the
// others, and a stage asks for the one that it depends on, never for the kind of platform.
type Traits struct {
	// ConfigLag is the longest that one stage may still see a config after another has seen its successor.
	ConfigLag time.Duration
	// OneProcess says that all runners share a process, so they can take turns at an item that each of them writes.
	OneProcess bool
	// SweepsSessions says that the gateway maintains the sessions by itself. Otherwise the runners order it.
	SweepsSessions bool
	// FreeReads says that a read of the table is quick and costs no money, so it may be polled often.
	FreeReads bool
	// LastingShell says that a job of [Platform.Shell] goes on after the runner that began it has left.
	LastingShell bool
	// FewBackgroundRunners says that a handful of long turns can fill the background lane.
	FewBackgroundRunners bool

	// HostCommands says that the commands of an unsandboxed session run unconfined, in [Platform.Shell].
	// Otherwise they run in a container all the same, which has the workspace and the network.
	HostCommands bool
	// HostSandboxes says that sandboxes run on the gateway's machine: they can mount its directories, start
	// quickly and idle for free. Otherwise each is a remote task, which rings its session when a job ends.
	HostSandboxes bool
	// HostBlobs says that [Platform.Blobs] are files of the gateway's machine, at [Host.BlobPath].
	HostBlobs bool
}

// MachineTraits are those of one process that has a machine to itself.
func MachineTraits() Traits {
	return Traits{
		ConfigLag: 5 * time.Second, OneProcess: true, SweepsSessions: true, FreeReads: true, LastingShell: true,
		HostCommands: true, HostSandboxes: true, HostBlobs: true,
	}
}

// ServerlessTraits are those of functions that come and go, each with its own copy of the config.
func ServerlessTraits() Traits {
	return Traits{ConfigLag: 30 * time.Second, FewBackgroundRunners: true}
}

// Traits returns the platform's traits. One that states none has [MachineTraits] if it has a Host, and
// [ServerlessTraits] if not. The traits whose names begin with Host hold only where there is one.
func (p Platform) Traits() Traits {
	switch {
	case p.StatedTraits == nil && p.Host == nil:
		return ServerlessTraits()
	case p.StatedTraits == nil:
		return MachineTraits()
	}
	t := *p.StatedTraits
	if p.Host == nil {
		t.HostCommands, t.HostSandboxes, t.HostBlobs = false, false, false
	}
	return t
}
