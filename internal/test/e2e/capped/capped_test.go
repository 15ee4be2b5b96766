//go:build capped

package capped

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

const (
	capMiB = 512
	// freeMiB allows for full shares of downloads and decoding at their ceilings, and as much garbage again.
	freeMiB = 768
	// owner is a Telegram user, and the ids after it are those of the burst's.
	owner = 1000
)

// withinTheCap runs a burst against a gateway that the kernel holds to the cap, and against one that
// nothing holds. RLIMIT_DATA needs no rights, unlike a cgroup, and is the stricter of the two: it also
// counts the pages that the runtime has given back.
func withinTheCap(t *testing.T, burst func(*testing.T, *harness.Spiny), fragments ...string) {
	t.Helper()
	for _, mode := range []struct {
		name     string
		launcher []string
		mostMiB  int
	}{
		{"capped", ulimit("-d", capMiB), capMiB},
		{"free", nil, freeMiB},
	} {
		t.Run(mode.name, func(t *testing.T) {
			s := harness.New(t, fragments...)
			s.Launcher = mode.launcher
			s.Start()
			defer func() {
				t.Logf("peak: %d MiB resident, %d MiB mapped", statusMiB(t, s, "VmHWM"), statusMiB(t, s, "VmData"))
			}()
			burst(t, s)

			if peak := statusMiB(t, s, "VmHWM"); peak >= mode.mostMiB {
				t.Errorf("the gateway took %d MiB, want less than %d", peak, mode.mostMiB)
			}
			if limit := limitMiB(t, s); mode.launcher != nil && (limit < capMiB/2 || limit > capMiB) {
				t.Errorf("the gateway takes its limit to be %d MiB", limit)
			}
		})
	}
}

func ulimit(flag string, mib int) (launcher []string) {
	return []string{"/bin/sh", "-c", fmt.Sprintf(`ulimit %s %d && exec "$0" "$@"`, flag, mib<<10)}
}

func statusMiB(t *testing.T, s *harness.Spiny, field string) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Gateway.PID()))
	testkit.Must(t, err)
	_, value, alive := strings.Cut(string(status), field+":")
	if !alive {
		t.Fatal("the gateway has died")
	}
	var kib int
	_, err = fmt.Sscan(value, &kib)
	testkit.Must(t, err)
	return kib >> 10
}

func limitMiB(t *testing.T, s *harness.Spiny) int {
	t.Helper()
	var ready struct{ MemoryLimitMiB int }
	testkit.Must(t, json.Unmarshal([]byte(s.Gateway.WaitLog("gateway ready")), &ready))
	return ready.MemoryLimitMiB
}

func TestTheLowestLimitIsTaken(t *testing.T) {
	for _, c := range []struct {
		env  map[string]string
		want int
	}{
		{map[string]string{"GOMEMLIMIT": "200MiB"}, 200},
		{map[string]string{"AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "256"}, 256},
		{map[string]string{"AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "256", "GOMEMLIMIT": "1GiB"}, 256},
	} {
		s := harness.New(t)
		maps.Copy(s.Env, c.env)
		s.Start()
		harness.Equal(t, fmt.Sprint("the limit with ", c.env), limitMiB(t, s), c.want)
		s.Stop()
	}
}

func TestALimitOnAddressesCountsLessWhatTheRuntimeHasReserved(t *testing.T) {
	const addressMiB = 4096
	s := harness.New(t)
	s.Launcher = ulimit("-v", addressMiB)
	s.Start()
	if limit := limitMiB(t, s); limit <= 0 || limit >= addressMiB {
		t.Errorf("the gateway takes its limit to be %d MiB", limit)
	}
	harness.Equal(t, "reply", s.Bot.Ask(owner, "hello"), "re: hello")
}
