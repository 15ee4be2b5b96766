package main

import (
	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsscheduler"
	"github.com/aws/aws-cdk-go/awscdk/v2/awssqs"
	"github.com/aws/constructs-go/constructs/v10"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// newTimers makes the group that holds the schedules, and the role in which they ring.
func newTimers(g *gateway) stack.Timers {
	scope := constructs.NewConstruct(g.Stack, new("Timers"))
	name := g.name + "-timers"
	awsscheduler.NewCfnScheduleGroup(scope, new("Group"), &awsscheduler.CfnScheduleGroupProps{Name: &name})
	role := newRole(scope, "scheduler", []grant{g.turns.send(), g.background.send()})
	role.Node().DefaultChild().(awscdk.CfnResource).AddPropertyOverride(new("AssumeRolePolicyDocument.Statement.0.Condition"),
		map[string]any{"StringEquals": map[string]*string{"aws:SourceAccount": g.Account()}})
	for _, q := range []queue{g.turns, g.background} {
		// Scheduler sends no deduplication id. Everyone else does, and theirs takes precedence.
		q.live.Node().DefaultChild().(awssqs.CfnQueue).SetContentBasedDeduplication(true)
	}
	return stack.Timers{Group: name, Role: *role.RoleArn(), Chats: *g.turns.live.QueueArn(), Background: *g.background.live.QueueArn()}
}

func (g *gateway) setTimers() grant {
	schedules := g.FormatArn(&awscdk.ArnComponents{Service: new("scheduler"), Resource: new("schedule/" + g.timers.Group + "/*")})
	return grant{actions: []string{"scheduler:CreateSchedule", "scheduler:DeleteSchedule"}, resources: []*string{schedules}}
}

// passTimersRole goes with setTimers: whoever makes a schedule hands it its role.
func (g *gateway) passTimersRole() grant {
	return grant{actions: []string{"iam:PassRole"}, resources: []*string{&g.timers.Role}}
}
