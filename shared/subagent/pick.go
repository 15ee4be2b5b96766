package subagent

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

const (
	shortIDLength = 8
	// minIDPrefix keeps a mistyped number or word from naming a run by chance.
	minIDPrefix = 4
)

// ShortID returns the start of the run's id, which [Pick] takes.
func (r Run) ShortID() string { return string(r.ID[:min(len(r.ID), shortIDLength)]) }

// Standing returns how the run ended, or else its state.
func (r Run) Standing() string { return cmp.Or(string(r.Status), string(r.State)) }

// Pick returns the runs that a person may mean by a name: a number from 1, with or without "#", a
// session key, a label or the start of an id. The first of these that fits any run decides.
func Pick(runs []Run, name string) []Run {
	if n, err := strconv.Atoi(strings.TrimPrefix(name, "#")); err == nil && 1 <= n && n <= len(runs) {
		return runs[n-1 : n]
	}
	for _, fits := range []func(Run) bool{
		func(r Run) bool { return strings.EqualFold(string(r.Child), name) },
		func(r Run) bool { return r.Label != "" && strings.EqualFold(r.Label, name) },
		func(r Run) bool {
			return len(name) >= minIDPrefix && strings.HasPrefix(string(r.ID), strings.ToLower(name))
		},
	} {
		if found := slices.DeleteFunc(slices.Clone(runs), func(r Run) bool { return !fits(r) }); len(found) > 0 {
			return found
		}
	}
	return nil
}
