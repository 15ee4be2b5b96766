package platform_test

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

type someHost struct{ platform.Host }

func TestTraitsAreStatedOrFollowFromTheHost(t *testing.T) {
	replicas := platform.Traits{ConfigLag: time.Minute, LastingShell: true, HostCommands: true, HostSandboxes: true}
	for name, c := range map[string]struct {
		platform platform.Platform
		want     platform.Traits
	}{
		"none stated, and no host": {platform.Platform{}, platform.ServerlessTraits()},
		"none stated, and a host":  {platform.Platform{Host: someHost{}}, platform.MachineTraits()},
		"replicas with hosts":      {platform.Platform{Host: someHost{}, StatedTraits: &replicas}, replicas},
		"a host that was taken away": {
			platform.Platform{StatedTraits: new(platform.MachineTraits())},
			platform.Traits{ConfigLag: 5 * time.Second, OneProcess: true, SweepsSessions: true, FreeReads: true, LastingShell: true},
		},
	} {
		if got := c.platform.Traits(); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
