// Package capped measures the real binary's memory under bursts, with and without a limit on it. The
// tests carry the build tag capped, since the race detector would multiply what they measure;
// `make test-capped` runs them.
package capped
