package main

import (
	"encoding/json"
	"fmt"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsevents"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslambda"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsstepfunctions"
	"github.com/aws/constructs-go/constructs/v10"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

func (g *gateway) machineName() string { return g.name + "-subagent" }

// machine is spelled out, since a reference would be circular: it calls a function that calls it.
func (g *gateway) machine() stack.Machine {
	return stack.Machine(*g.FormatArn(&awscdk.ArnComponents{
		Service: new("states"), Resource: new("stateMachine"), ResourceName: new(g.machineName()),
		ArnFormat: awscdk.ArnFormat_COLON_RESOURCE_NAME,
	}))
}

// newWorkflow makes the state machine, and the rules that catch the runs that it loses.
func newWorkflow(g *gateway, announce function) {
	scope := constructs.NewConstruct(g.Stack, new("Subagent"))
	function := announce.lambda.FunctionArn()
	machine := awsstepfunctions.NewCfnStateMachine(scope, new("Machine"), &awsstepfunctions.CfnStateMachineProps{
		StateMachineName: new(g.machineName()),
		StateMachineType: new("STANDARD"),
		DefinitionString: asJSON(subagentDefinition(*g.Partition(), *function)),
		RoleArn:          newRole(scope, "states", []grant{{actions: []string{"lambda:InvokeFunction"}, resources: []*string{function}}}).RoleArn(),
	})
	waive(machine, "SF1", "Each execution's history is kept for 90 days at no charge, and delivering logs needs rights on every resource.")
	waive(machine, "SF2", "The history times each step, and traces are billed.")

	announce.callOn(scope, "CutShort", nil, &awsevents.CfnRuleProps{
		Description: new("Announces a run whose execution ended without doing so"),
		EventPattern: map[string]any{
			"source":      []string{"aws.states"},
			"detail-type": []string{"Step Functions Execution Status Change"},
			"detail":      map[string]any{"stateMachineArn": []string{string(g.machine())}, "status": []string{"ABORTED", "FAILED", "TIMED_OUT"}},
		},
	})
	announce.callOn(scope, "Sweep", asJSON(platform.StepCall{Step: platform.StepSweep}), &awsevents.CfnRuleProps{
		Description:        new("Looks for runs whose events were lost"),
		ScheduleExpression: new(fmt.Sprintf("rate(%.0f minutes)", platform.SweepPeriod.Minutes())),
	})
}

// callOn makes a rule invoke the function, with the input or else with the event.
func (f function) callOn(scope constructs.Construct, id string, input *string, props *awsevents.CfnRuleProps) {
	props.Targets = []any{&awsevents.CfnRule_TargetProperty{Id: &f.id, Arn: f.lambda.FunctionArn(), Input: input}}
	awslambda.NewCfnPermission(scope, new(id+"Permission"), &awslambda.CfnPermissionProps{
		Action: new("lambda:InvokeFunction"), FunctionName: f.lambda.FunctionArn(),
		Principal: new("events.amazonaws.com"), SourceArn: awsevents.NewCfnRule(scope, &id, props).AttrArn(),
	})
}

func asJSON[T definition | platform.StepCall | stack.Resources](value T) *string {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // it is made of strings and numbers
	}
	return new(string(data))
}

func (g *gateway) startRuns() grant {
	return grant{actions: []string{"states:StartExecution"}, resources: []*string{new(string(g.machine()))}}
}

func (g *gateway) finishWaits() grant {
	return grant{actions: []string{"states:SendTaskSuccess"}, resources: []*string{new(string(g.machine()))}}
}

// stopRuns includes looking at an execution, which is how a stop learns that it came too late.
func (g *gateway) stopRuns() grant {
	return grant{actions: []string{"states:StopExecution", "states:DescribeExecution"}, resources: []*string{new(g.machine().Execution("*"))}}
}
