//go:build emulator

package localstack

import (
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/scheduler"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/localstack/internal/iam"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
)

func TestTimersConformance(t *testing.T) {
	t.Parallel()
	platformtest.Timers(t, func(t *testing.T) platform.Platform {
		s, other := newScratch(t), newScratch(t)
		s.createQueues(t)
		other.createQueues(t)
		s.Background = other.Turns
		s.Timers = stack.Timers{
			Group: s.Name, Role: "arn:aws:iam::" + iam.Account + ":role/timers",
			Chats: iam.ARN("sqs", s.Name+".fifo"), Background: iam.ARN("sqs", other.Name+".fifo"),
		}
		_, err := scheduler.NewFromConfig(s.settings).CreateScheduleGroup(t.Context(), &scheduler.CreateScheduleGroupInput{Name: &s.Name})
		testkit.Must(t, err)
		return s.open(t)
	})
}

var asker = declare(agent{id: "asker", config: `{tools: {sessions: {visibility: "all"}}}`})

// The hook session is in the background lane, which the router and the runner both ring here.
func TestTurnParksUntilABackgroundSessionReplies(t *testing.T) {
	t.Parallel()
	const hook = "agent:asker:hook:desk"
	s := use(t, asker)
	s.Run(onStack("agent", "--session-key", hook, "-m", "open the desk")...)
	s.Use("ask the desk", modelmock.Call{
		Name: "sessions_send", Arguments: `{"sessionKey":"` + hook + `","message":"any post?","timeoutSeconds":600}`,
	})
	// The command line speaks as an owner, and only owners may write to such a session.
	s.Run(onStack("agent", "--session-key", "agent:asker:front", "-m", "ask the desk")...)
	harness.Contains(t, "the reply to the call", s.Transcript("agent:asker:front")[2].Content, `"ok"`, "any post?")
}
