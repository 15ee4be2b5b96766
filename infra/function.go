package main

import (
	"path/filepath"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslambda"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslogs"
	"github.com/aws/constructs-go/constructs/v10"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// function is one stage on Lambda, with a role and a log group of its own.
type function struct {
	id     string
	lambda awslambda.Function
	logs   awslogs.LogGroup
}

type functionProps struct {
	description        string
	megabytes, seconds int
	// countsHops switches off Lambda's guard, which drops the 17th call of a chain.
	countsHops bool
	grants     []grant
}

func newFunction(g *gateway, id string, p functionProps) function {
	scope := constructs.NewConstruct(g.Stack, &id)
	stage := strings.ToLower(id)
	name := g.name + "-" + stage
	logs := newLogs(scope, "/aws/lambda/"+name)
	props := &awslambda.FunctionProps{
		FunctionName: &name,
		Description:  &p.description,
		Runtime:      awslambda.Runtime_PROVIDED_AL2023(),
		Architecture: awslambda.Architecture_ARM_64(),
		Handler:      new("bootstrap"),
		Code:         awslambda.Code_FromAsset(new(filepath.Join(g.code, stage)), nil),
		MemorySize:   new(float64(p.megabytes)),
		Timeout:      seconds(p.seconds),
		Role:         newRole(scope, "lambda", append(p.grants, writeLogs(logs))),
		LogGroup:     logs,
		Environment:  &map[string]*string{stack.ResourcesVariable: g.resources("", stack.API{})},
	}
	if g.arch == amd64 {
		props.Architecture = awslambda.Architecture_X86_64()
	}
	if p.countsHops {
		props.RecursiveLoop = awslambda.RecursiveLoop_ALLOW
	}
	lambda := awslambda.NewFunction(scope, new("Function"), props)
	// The policy is inside the role, so naming the role orders them; cfn-lint flags saying it twice.
	lambda.Node().DefaultChild().(awscdk.CfnResource).AddDeletionOverride(new("DependsOn"))
	return function{id: id, lambda: lambda, logs: logs}
}

func newLogs(scope constructs.Construct, name string) awslogs.LogGroup {
	return awslogs.NewLogGroup(scope, new("Logs"), &awslogs.LogGroupProps{
		LogGroupName:  &name,
		Retention:     awslogs.RetentionDays_ONE_MONTH,
		RemovalPolicy: awscdk.RemovalPolicy_DESTROY,
	})
}

// feedFrom makes a queue invoke the function. The limit is on the mapping because an account
// with a small quota refuses reserved concurrency, and because it throttles no message.
func (f function) feedFrom(q queue, concurrency int) {
	f.lambda.AddEventSourceMapping(&q.id, &awslambda.EventSourceMappingOptions{
		EventSourceArn: q.live.QueueArn(),
		// In a larger batch groups would wait for each other, and messages behind a failing one
		// would use up their receipts with it.
		BatchSize:               new(1.0),
		MaxConcurrency:          new(float64(concurrency)),
		ReportBatchItemFailures: new(true),
	})
}
