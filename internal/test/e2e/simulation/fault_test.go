package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// fault is what happens to one call. The empty fault lets it through.
type fault string

const (
	crashBefore fault = "crash-before"
	crashAfter  fault = "crash-after"
	// throttle refuses the call and the invocation's next few to the same service.
	throttle fault = "throttle"
	// loseAnswer applies the call, and reports an error.
	loseAnswer fault = "lose-answer"
	// duplicate applies the call twice. At an invocation's start, it starts a second one.
	duplicate fault = "duplicate"
	// slow delays the call while everything else goes on.
	slow fault = "slow"
	// freeze stops the whole invocation for longer than its lease. Then the call lands.
	freeze fault = "freeze"
	// straggle reports an error at once, and the call lands long after its caller has moved on.
	straggle fault = "straggle"
)

const (
	throttledCalls = 3
	slowBy         = 5 * time.Second
	frozenFor      = 100 * time.Second
	straggleBy     = 30 * time.Second
)

// effect is what a call does, which decides what can go wrong with it.
type effect int

const (
	begins effect = iota
	reads
	writes
	asksModel
	sends
)

func (e effect) faults() []fault {
	always := []fault{crashBefore, crashAfter, slow, freeze}
	return append(always, map[effect][]fault{
		begins: {duplicate},
		reads:  {throttle},
		writes: {throttle, loseAnswer, duplicate, straggle},
		sends:  {throttle, loseAnswer},
	}[e]...)
}

// plan holds the faults of a run, by the number of the call that each strikes. One that does not
// suit its call is left out.
type plan map[int]fault

func (p plan) String() string {
	var parts []string
	for _, n := range slices.Sorted(maps.Keys(p)) {
		parts = append(parts, fmt.Sprintf("%d:%s", n, p[n]))
	}
	return strings.Join(parts, ",")
}

// Set implements flag.Value.
func (p plan) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		number, name, _ := strings.Cut(part, ":")
		n, err := strconv.Atoi(number)
		if err != nil || !slices.Contains(writes.faults(), fault(name)) {
			return fmt.Errorf("%q is not a call's number, a colon and one of %v", part, writes.faults())
		}
		p[n] = fault(name)
	}
	return nil
}
