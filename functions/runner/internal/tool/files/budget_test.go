package files

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

func TestOnlyLargeFilesWaitForMemory(t *testing.T) {
	w := newWorld(t, plain)
	w.Env.Memory = budget.New(0)
	w.put("w/small.txt", "a note\n")
	w.put("w/large.txt", "first\n"+strings.Repeat("more\n", 100_000))
	for _, work := range []func(){
		func() { w.gives("read", args{"path": "large.txt"}, "first") },
		func() { w.gives("edit", args{"path": "large.txt", "oldText": "first", "newText": "second"}, "Edited") },
		func() {
			w.gives("apply_patch", args{"input": "*** Begin Patch\n*** Update File: large.txt\n@@\n-second\n+third\n*** End Patch"}, "Applied")
		},
	} {
		testkit.WaitsFor(t, w.Env.Memory.Decoding, work, func() { w.gives("read", args{"path": "small.txt"}, "a note") })
	}
	w.gives("read", args{"path": "large.txt"}, "third\nmore")
}
