//go:build !linux

package budget

// headroom is unlimited, since only Linux holds mapped memory to its resource limits.
func headroom() int64 { return unlimited }
