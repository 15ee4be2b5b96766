package main

import (
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2/awssqs"
	"github.com/aws/constructs-go/constructs/v10"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// messageDays is the longest that SQS keeps a message.
const messageDays = 14

// queue is a FIFO queue and the one that takes its dead letters.
type queue struct {
	id         string
	live, dead awssqs.Queue
	// consumerSeconds is the timeout of the function that it feeds.
	consumerSeconds int
}

func newQueue(g *gateway, id string, consumerSeconds int) queue {
	scope := constructs.NewConstruct(g.Stack, &id)
	name := g.name + "-" + strings.ToLower(id)
	dead := awssqs.NewQueue(scope, new("DeadLetters"), fifo(name+"-dead"))

	props := fifo(name)
	props.DeadLetterQueue = &awssqs.DeadLetterQueue{Queue: dead, MaxReceiveCount: new(float64(platform.MaxReceives))}
	// Lambda refuses less. More would only stall a group for longer after a throttled call, as a
	// handler that runs sets its message's visibility itself.
	props.VisibilityTimeout = seconds(consumerSeconds)
	return queue{id: id, live: awssqs.NewQueue(scope, new("Queue"), props), dead: dead, consumerSeconds: consumerSeconds}
}

func fifo(name string) *awssqs.QueueProps {
	return &awssqs.QueueProps{
		QueueName:           new(name + ".fifo"),
		Fifo:                new(true),
		DeduplicationScope:  awssqs.DeduplicationScope_MESSAGE_GROUP,
		FifoThroughputLimit: awssqs.FifoThroughputLimit_PER_MESSAGE_GROUP_ID,
		RetentionPeriod:     days(messageDays),
		Encryption:          awssqs.QueueEncryption_SQS_MANAGED,
		EnforceSSL:          new(true),
	}
}

func (q queue) urls() stack.Queue {
	return stack.Queue{URL: *q.live.QueueUrl(), DeadLetterURL: *q.dead.QueueUrl()}
}
