package function

import (
	"context"
	"strings"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambda"

	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// ConsumeLanes is [Consume] for a function that both lanes feed.
func ConsumeLanes(env stage.Env, handle platform.Handler) {
	lambda.StartHandlerFunc(func(ctx context.Context, event events.SQSEvent) (events.SQSEventResponse, error) {
		consumer := platform.Consumer{Queue: env.Platform.Queue(laneOf(event)), Handle: handle, Log: env.Log}
		return batches{consumer}.handle(ctx, event)
	})
}

// laneOf tells where a batch came from, since a receipt is of use only with its own queue.
func laneOf(event events.SQSEvent) platform.Lane {
	if len(event.Records) > 0 && strings.HasSuffix(event.Records[0].EventSourceARN, stack.BackgroundSuffix) {
		return platform.Background
	}
	return platform.Chats
}
