package budget

import (
	"fmt"
	"os"
	"syscall"
)

// headroom returns what RLIMIT_AS and RLIMIT_DATA leave. They count addresses, of which the runtime
// has reserved many before any is used.
func headroom() int64 {
	lowest := uint64(unlimited)
	for _, resource := range []int{syscall.RLIMIT_AS, syscall.RLIMIT_DATA} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil && limit.Cur < unlimited {
			lowest = min(lowest, limit.Cur-min(limit.Cur, mapped(resource)))
		}
	}
	return int64(lowest)
}

// mapped returns the bytes that count against a resource so far, or 0 without /proc.
func mapped(resource int) uint64 {
	statm, _ := os.ReadFile("/proc/self/statm")
	var pages, data, other uint64
	_, _ = fmt.Sscan(string(statm), &pages, &other, &other, &other, &other, &data)
	if resource == syscall.RLIMIT_DATA {
		pages = data
	}
	return pages * uint64(os.Getpagesize())
}
