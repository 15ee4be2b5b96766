//go:build emulator

package localstack

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	sfntypes "github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

func spawnCall(task string) modelmock.Call {
	return modelmock.Call{Name: "sessions_spawn", Arguments: `{"task":"` + task + `"}`}
}

// spawn has the model start a child for each task.
func (v view) spawn(tasks ...string) {
	v.t.Helper()
	var calls []modelmock.Call
	for _, task := range tasks {
		calls = append(calls, spawnCall(task))
	}
	said := "delegate " + strings.Join(tasks, " and ")
	v.Use(said, calls...)
	v.Bot.Ask(owner, said)
}

// anew returns an update with an id that no earlier suite has used. A command's run is named
// after it, and an emulator that was kept up remembers the names of executions.
func (v view) anew(text string) telegrammock.Update {
	update := v.Bot.DM(owner, text)
	update.ID = time.Now().UnixMicro()
	return update
}

func (v view) sayAnew(text string) {
	v.t.Helper()
	v.Bot.Exchange(v.anew(text))
}

func (v view) runs() *subagent.Store { return subagent.NewStore(v.Platform, time.Now) }

// awaitRun waits for the run of a task to be in a state, and to have begun its wait if it has one.
func (v view) awaitRun(task string, state subagent.State) subagent.Run {
	v.t.Helper()
	var runs []subagent.Run
	is := func(r subagent.Run) bool { return r.Task == task && r.State == state && (r.Token != "" || !r.Active()) }
	v.Wait(task+" to be "+string(state), func() bool {
		var err error
		runs, err = v.runs().List(v.t.Context(), "")
		return err == nil && slices.ContainsFunc(runs, is)
	})
	return runs[slices.IndexFunc(runs, is)]
}

// awaitWork waits until the child is in its call to the model.
func (v view) awaitWork(task string) subagent.Run {
	v.t.Helper()
	v.Wait("the model to be asked", func() bool { return slices.Contains(v.Asked(), task) })
	return v.awaitRun(task, subagent.Running)
}

// awaitExecution waits for an execution to have a status, and returns the states that it entered.
func (v view) awaitExecution(machine stack.Machine, run ids.Run, status sfntypes.ExecutionStatus) (states []string) {
	v.t.Helper()
	client, arn := sfn.NewFromConfig(shared.sdk), new(machine.Execution(string(run)))
	v.Wait("the execution to be "+string(status), func() bool {
		out, err := client.DescribeExecution(v.t.Context(), &sfn.DescribeExecutionInput{ExecutionArn: arn})
		return err == nil && out.Status == status
	})
	history, err := client.GetExecutionHistory(v.t.Context(), &sfn.GetExecutionHistoryInput{ExecutionArn: arn})
	testkit.Must(v.t, err)
	for _, event := range history.Events {
		if entered := event.StateEnteredEventDetails; entered != nil {
			states = append(states, *entered.Name)
		}
	}
	return states
}

// rest waits until nothing is queued, and checks that no slot is left taken.
func (v view) rest() {
	v.t.Helper()
	v.Wait("the queues to empty", func() bool {
		return shared.queued(v.t, shared.Inbound.URL)+shared.queued(v.t, shared.Background.URL)+shared.queued(v.t, shared.Turns.URL) == 0
	})
	working, err := v.runs().Working(v.t.Context())
	testkit.Must(v.t, err)
	harness.Are(v.t, "runs with a slot", working)
}

// wantAnnouncedOnce checks the parent's transcript, once the parent has read its mail.
func (v view) wantAnnouncedOnce(run subagent.Run, status subagent.Status) {
	v.t.Helper()
	count := func() (n int) {
		for _, event := range v.Transcript(run.Parent) {
			n += strings.Count(event.Content, "Run: "+string(run.ID)+"\nStatus: "+string(status))
		}
		return n
	}
	v.Wait("the announce of "+run.Task, func() bool { return count() > 0 })
	v.rest()
	harness.Equal(v.t, "announces of "+run.Task, count(), 1)
}

// callAnnounce calls the function as a rule or a state would.
func (v view) callAnnounce(call platform.StepCall) {
	v.t.Helper()
	payload, err := json.Marshal(call)
	testkit.Must(v.t, err)
	out, err := lambda.NewFromConfig(shared.sdk).Invoke(v.t.Context(), &lambda.InvokeInput{FunctionName: new(stackName + "-announce"), Payload: payload})
	testkit.Must(v.t, err)
	if out.FunctionError != nil {
		v.t.Fatalf("%+v failed: %s", call, out.Payload)
	}
}

// plant stores a run's record as time or a crash would have left it.
func (v view) plant(run subagent.Run) {
	v.t.Helper()
	key := platform.Key{Partition: "runs", Sort: string(run.ID)}
	testkit.Must(v.t, v.Platform.Table.Write(v.t.Context(), platform.Put(key, codec.Marshal(run))))
}
