//go:build emulator

package localstack

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/localstack/internal/recorder"
)

// Prices in us-east-1, in dollars a unit, with no free tier.
var prices = map[recorder.Unit]float64{
	recorder.TableWrite: 0.625e-6, recorder.TableRead: 0.125e-6,
	recorder.BucketWrite: 5e-6, recorder.BucketRead: 0.4e-6,
	recorder.QueueRequest: 0.5e-6, recorder.Decryption: 3e-6,
	invocations: 0.2e-6, compute: 0.0000133334, logged: 0.5e-6,
}

const (
	invocations recorder.Unit = "Lambda requests"
	compute     recorder.Unit = "Lambda GB-seconds, arm64"
	logged      recorder.Unit = "Logs, kB"
)

// An emulator's speed says nothing about AWS's, so time is assumed, in seconds.
const (
	modelTime     = 10
	telegramTime  = 0.5
	awsCallTime   = 0.025
	coldStartTime = 0.5
)

var accountant = declare(agent{id: "accountant", files: map[string]string{"SOUL.md": "You count."}})

// It is not parallel, so every call that is recorded meanwhile is its own.
func TestThousandTurnsCostAtMostTenCents(t *testing.T) {
	const turns = 5
	s := use(t, accountant)
	idle := func() bool { return shared.queued(t, shared.Inbound.URL)+shared.queued(t, shared.Turns.URL) == 0 }
	s.Wait("the queues to empty", idle)
	shared.restartFunctions(t)
	question := strings.Repeat("question ", 22) + "?"
	s.Answer(question, modelmock.Text(strings.Repeat("an answer ", 100)))
	before, started := len(shared.recorder.Calls()), time.Now()
	for range turns {
		s.Bot.Ask(owner, question)
		s.Wait("the queues to empty", idle)
	}

	used := map[recorder.Unit]float64{logged: float64(len(shared.logs(t, started))) / 1000}
	seconds := map[string]float64{}
	calls := shared.recorder.Calls()[before:]
	t.Logf("\n%s", callTable(calls, turns))
	for _, call := range calls {
		used[call.Billed] += call.Units
		seconds[call.Function] += awsCallTime
		if call.Operation == "SendMessage" {
			used[recorder.QueueRequest] += 2 // Lambda receives it and deletes it.
		}
	}
	harness.Equal(t, "functions that took part", len(seconds), 3)
	for id, busy := range seconds {
		if strings.HasPrefix(id, "Runner") {
			busy += turns * (modelTime + telegramTime)
		}
		used[invocations] += turns
		used[compute] += (busy + coldStartTime) * float64(shared.stack.Resources[id].Properties.MemorySize) / 1024
	}
	if used[compute] < turns*modelTime/8.0 {
		t.Fatalf("%.1f GB-seconds leave out the wait for the model", used[compute])
	}

	total, table := 0.0, "| Item | Each turn | 1,000 turns |\n|---|--:|--:|\n"
	for _, unit := range slices.Sorted(maps.Keys(used)) {
		price, known := prices[unit]
		if !known {
			t.Fatalf("%q have no price", unit)
		}
		cost := 1000 * used[unit] / turns * price
		total += cost
		table += fmt.Sprintf("| %s | %.1f | $%.4f |\n", unit, used[unit]/turns, cost)
	}
	t.Logf("\n%s| **Total** | | **$%.3f** |", table, total)
	if total > 0.10 {
		t.Errorf("1,000 turns cost $%.3f, want at most $0.10", total)
	}
}

// callTable lists the calls of a turn by function and operation. The turns share one cold start.
func callTable(calls []recorder.Call, turns float64) string {
	counts := map[string]map[string]float64{}
	for _, call := range calls {
		if counts[call.Function] == nil {
			counts[call.Function] = map[string]float64{}
		}
		var service string
		if len(call.Uses) > 0 {
			service, _, _ = strings.Cut(call.Uses[0].Action, ":")
		}
		counts[call.Function][service+" "+call.Operation]++
	}
	table := "| Function | Operation | Calls each turn |\n|---|---|--:|\n"
	for _, function := range slices.Sorted(maps.Keys(counts)) {
		var total float64
		for _, operation := range slices.Sorted(maps.Keys(counts[function])) {
			total += counts[function][operation]
			table += fmt.Sprintf("| %s | %s | %.1f |\n", function, operation, counts[function][operation]/turns)
		}
		table += fmt.Sprintf("| %s | **All** | **%.1f** |\n", function, total/turns)
	}
	return table
}
