//go:build emulator

package localstack

import (
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/scheduler"

	"github.com/spiny-gateway/spiny/internal/testkit"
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
