package budget

import (
	"math"
	"os"
	"runtime/debug"
	"strconv"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

const unlimited = math.MaxInt64

// ProcessLimit returns the lowest limit on this process's memory, as it was at the first call.
var ProcessLimit = sync.OnceValue(func() int64 {
	// The runtime has read GOMEMLIMIT.
	return min(debug.SetMemoryLimit(-1), allotted(), headroom())
})

// LimitHeap has garbage collected before it fills the process's limit. The quarter that is left is for
// the program's code and for SQLite. An operator's own GOMEMLIMIT is left as it is.
func LimitHeap() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(ProcessLimit() / 4 * 3)
	}
}

// allotted returns the memory of the function, or else of the container or the machine.
func allotted() int64 {
	if megabytes, err := strconv.ParseInt(os.Getenv("AWS_LAMBDA_FUNCTION_MEMORY_SIZE"), 10, 32); err == nil && megabytes > 0 {
		return megabytes << 20
	}
	lowest := uint64(unlimited)
	for _, find := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem} {
		if limit, err := find(); err == nil {
			lowest = min(lowest, limit)
		}
	}
	return int64(lowest)
}
