package aws

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/scheduler"
	"github.com/aws/aws-sdk-go-v2/service/scheduler/types"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// timers are one-time schedules of EventBridge Scheduler, which remove themselves when they fire.
type timers struct {
	client *scheduler.Client
	stack.Timers
	lane func(platform.Lane) platform.Queue
}

func newTimers(cfg sdk.Config, t stack.Timers, lane func(platform.Lane) platform.Queue) timers {
	client := scheduler.NewFromConfig(cfg, func(o *scheduler.Options) { o.APIOptions = append(o.APIOptions, within(callTimeout)) })
	return timers{client, t, lane}
}

func (ts timers) Set(ctx context.Context, t platform.Timer) error {
	if err := t.Validate(); err != nil {
		return err
	}
	if !t.At.After(time.Now()) {
		if err := ts.Cancel(ctx, t.Name); err != nil {
			return err
		}
		return ts.lane(t.Lane).Send(ctx, t.Group, t.Body)
	}
	err := ts.create(ctx, t)
	if errorCode(err) == "ConflictException" {
		// An update could land on a schedule that has just fired, and be removed with it.
		if err := ts.Cancel(ctx, t.Name); err != nil {
			return err
		}
		err = ts.create(ctx, t)
	}
	if err != nil {
		return fmt.Errorf("create a schedule: %w", err)
	}
	return nil
}

func (ts timers) create(ctx context.Context, t platform.Timer) error {
	target := ts.Chats
	if t.Lane == platform.Background {
		target = ts.Background
	}
	// An expression has whole seconds. Rounding up keeps the timer from being early.
	at := t.At.Add(time.Second - 1).UTC().Format("at(2006-01-02T15:04:05)")
	_, err := ts.client.CreateSchedule(ctx, &scheduler.CreateScheduleInput{
		Name: scheduleName(t.Name), GroupName: &ts.Group, ScheduleExpression: &at,
		FlexibleTimeWindow:    &types.FlexibleTimeWindow{Mode: types.FlexibleTimeWindowModeOff},
		ActionAfterCompletion: types.ActionAfterCompletionDelete,
		Target: &types.Target{
			Arn: &target, RoleArn: &ts.Role, Input: new(seal(t.Body)),
			SqsParameters: &types.SqsParameters{MessageGroupId: new(string(t.Group))},
		},
	})
	return err
}

func (ts timers) Cancel(ctx context.Context, name string) error {
	_, err := ts.client.DeleteSchedule(ctx, &scheduler.DeleteScheduleInput{Name: scheduleName(name), GroupName: &ts.Group})
	if err != nil && errorCode(err) != "ResourceNotFoundException" {
		return fmt.Errorf("remove a schedule: %w", err)
	}
	return nil
}

// scheduleName fits any name into the 64 plain characters that a schedule's may have.
func scheduleName(name string) *string {
	sum := sha256.Sum256([]byte(name))
	return new(hex.EncodeToString(sum[:]))
}

// envelope carries a timer's body. Scheduler cannot give a message a deduplication id, so SQS would
// drop one that equals another of the last five minutes; ID makes each differ. As base64, the body
// is also safe from Scheduler's filling in of placeholders.
type envelope struct {
	ID   string `json:"spinyTimer"`
	Body []byte `json:"body"`
}

const envelopeStart = `{"spinyTimer":`

func seal(body []byte) string {
	sealed, _ := json.Marshal(envelope{rand.Text(), body}) // strings and bytes always marshal
	return string(sealed)
}

// unseal returns a message's body, whether a timer sent it or not.
func unseal(message string) []byte {
	var e envelope
	if strings.HasPrefix(message, envelopeStart) && json.Unmarshal([]byte(message), &e) == nil {
		return e.Body
	}
	return []byte(message)
}
