//go:build emulator

package localstack

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sfn"
	sfntypes "github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// These tests are not parallel: they hold the emulator's only background runner, and count slots.

// delegator declares an agent whose children work one at a time.
func delegator(id ids.Agent) agent {
	return declare(agent{id: id, config: `{agents: {entries: {` + string(id) + `: {subagents: {maxConcurrent: 1}}}}}`})
}

var (
	foreman  = delegator("foreman")
	quitter  = delegator("quitter")
	laggard  = delegator("laggard")
	boss     = delegator("boss")
	janitor  = delegator("janitor")
	amnesiac = delegator("amnesiac")
)

const succeeded, aborted = sfntypes.ExecutionStatusSucceeded, sfntypes.ExecutionStatusAborted

func TestThreeChildrenRunAsExecutionsAndAnnounceThreeTimes(t *testing.T) {
	s := use(t, foreman)
	release := s.Hold("dig")
	defer release()
	// This result is too large for the mailbox, and passes through the bucket.
	s.Answer("tile", modelmock.Text(strings.Repeat("tiles ", 7000), "\nre: tile"))
	s.spawn("dig", "build", "tile")
	s.awaitWork("dig")
	s.awaitRun("tile", subagent.Queued)
	release()

	for _, task := range []string{"dig", "build", "tile"} {
		run := s.awaitRun(task, subagent.Announced)
		harness.Are(t, "states of "+task, s.awaitExecution(shared.Machine, run.ID, succeeded),
			"Check depth", "Within depth?", "Admit", "Run", "Announce finished")
	}
	for _, task := range []string{"dig", "build", "tile"} {
		s.wantAnnouncedOnce(s.awaitRun(task, subagent.Announced), subagent.OK)
	}
	harness.Are(t, "replies", s.Bot.Texts(owner)[1:], "re: re: dig", "re: re: build", "re: re: tile")
}

func TestAnExecutionAbortedFromOutsideAnnounces(t *testing.T) {
	s := use(t, quitter)
	defer s.Hold("ponder")()
	s.spawn("ponder")
	run := s.awaitWork("ponder")
	_, err := sfn.NewFromConfig(shared.sdk).StopExecution(t.Context(), &sfn.StopExecutionInput{ExecutionArn: new(shared.Machine.Execution(string(run.ID)))})
	testkit.Must(t, err)
	s.wantAnnouncedOnce(run, subagent.Stopped)

	s.callAnnounce(platform.StepCall{Step: platform.StepAnnounce, Run: run.ID, Ending: platform.Aborted})
	s.wantAnnouncedOnce(run, subagent.Stopped)
}

// ministack ignores TimeoutSecondsPath, so the run is handed to a copy of the deployed machine in
// which that one field is a number.
func TestARunThatTimesOutAnnounces(t *testing.T) {
	s := use(t, laggard)
	defer s.Hold("dawdle")()
	s.spawn("dawdle")
	run := s.awaitWork("dawdle")

	client := sfn.NewFromConfig(shared.sdk)
	deployed, err := client.DescribeStateMachine(t.Context(), &sfn.DescribeStateMachineInput{StateMachineArn: new(string(shared.Machine))})
	testkit.Must(t, err)
	hasty, err := client.CreateStateMachine(t.Context(), &sfn.CreateStateMachineInput{
		Name: new(rand.Text()), RoleArn: deployed.RoleArn,
		Definition: new(strings.Replace(*deployed.Definition, `"TimeoutSecondsPath":"$.timeoutSeconds"`, `"TimeoutSeconds":1`, 1)),
	})
	testkit.Must(t, err)
	_, err = client.StartExecution(t.Context(), &sfn.StartExecutionInput{StateMachineArn: hasty.StateMachineArn, Name: new(string(run.ID))})
	testkit.Must(t, err)
	harness.Are(t, "states", s.awaitExecution(stack.Machine(*hasty.StateMachineArn), run.ID, succeeded),
		"Check depth", "Within depth?", "Admit", "Run", "Announce timed-out")
	testkit.Must(t, s.Platform.Workflow.Stop(t.Context(), run.ID))
	s.wantAnnouncedOnce(run, subagent.Timeout)
}

func TestCommandsSpawnAndStopChildren(t *testing.T) {
	s := use(t, boss)
	defer s.Hold("sort")()
	defer s.Hold("file")()
	s.sayAnew("/subagents spawn boss sort")
	first := s.awaitWork("sort")
	s.sayAnew("/subagents spawn boss file")
	s.awaitRun("file", subagent.Queued)

	s.Bot.Say(owner, "/subagents kill "+string(first.ID))
	s.awaitExecution(shared.Machine, first.ID, aborted)
	second := s.awaitWork("file")
	s.Bot.Say(owner, "/new")
	s.awaitExecution(shared.Machine, second.ID, aborted)
	for _, task := range []string{"sort", "file"} {
		harness.Equal(t, "status of "+task, s.awaitRun(task, subagent.Announced).Status, subagent.Stopped)
	}
	s.rest()
}

func TestAResetStopsAChildThatTheRouterDidNotSee(t *testing.T) {
	s := use(t, amnesiac)
	defer s.Hold("linger")()
	s.leave("/new", "/subagents spawn amnesiac linger")
	run := s.awaitWork("linger")
	testkit.Must(t, session.NewStore(s.Platform, time.Now).Ring(t.Context(), session.Bell{Session: amnesiac.dm(owner)}))
	s.awaitExecution(shared.Machine, run.ID, aborted)
	harness.Equal(t, "status", s.awaitRun("linger", subagent.Announced).Status, subagent.Stopped)
	s.rest()
}

// absent is a workflow that a crash kept from being called.
type absent struct{ platform.Workflow }

func (absent) Start(context.Context, ids.Run, time.Duration) error { return nil }

func TestTheSweepStartsAnnouncesAndArchives(t *testing.T) {
	s := use(t, janitor)
	sweep := platform.StepCall{Step: platform.StepSweep}
	release := s.Hold("mop")
	defer release()
	s.spawn("mop")
	unheard := s.awaitWork("mop")
	unheard.State, unheard.Status, unheard.EndedAt = subagent.Ended, subagent.Error, time.Now()
	s.plant(unheard)
	s.callAnnounce(sweep)
	s.awaitExecution(shared.Machine, unheard.ID, aborted)
	release()
	s.wantAnnouncedOnce(unheard, subagent.Error)

	crashed := s.Platform
	crashed.Workflow = absent{}
	cfg, err := s.env(time.Now).Config(t.Context())
	testkit.Must(t, err)
	unstarted, err := subagent.NewStore(crashed, func() time.Time { return time.Now().Add(-time.Hour) }).Spawn(t.Context(), cfg,
		subagent.Request{Key: rand.Text(), Parent: unheard.Parent, Requester: unheard.Requester, Task: "dust"})
	testkit.Must(t, err)
	s.callAnnounce(sweep)
	s.wantAnnouncedOnce(unstarted, subagent.OK)

	old := s.awaitRun("dust", subagent.Announced)
	old.ArchiveAfter = time.Nanosecond
	s.plant(old)
	s.callAnnounce(sweep)
	harness.Contains(t, "the archive", fmt.Sprint(shared.objects(t, "agents/janitor/archive/")), "re: dust")
	harness.Lacks(t, "the transcripts' names", fmt.Sprint(slices.Collect(maps.Keys(shared.objects(t, "agents/janitor/sessions/")))), string(old.Transcript))
}
