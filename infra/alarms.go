package main

import (
	"fmt"

	"github.com/aws/aws-cdk-go/awscdk/v2/awscloudwatch"
	"github.com/aws/aws-cdk-go/awscdk/v2/awscloudwatchactions"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsiam"
	"github.com/aws/aws-cdk-go/awscdk/v2/awssns"
	"github.com/aws/aws-cdk-go/awscdk/v2/interfaces/interfacesawscloudwatch"
	"github.com/aws/constructs-go/constructs/v10"
	"github.com/aws/jsii-runtime-go"
)

// graceSeconds is how much older than its consumer's timeout a message may get.
const graceSeconds = 300

// newAlarms watches five-minute periods. Each metric that an alarm reads is billed by the month.
func newAlarms(g *gateway, functions []function, m metrics) []interfacesawscloudwatch.IAlarmRef {
	scope := constructs.NewConstruct(g.Stack, new("Alarms"))
	var actions []awscloudwatch.IAlarmAction
	if g.alarmEmail != "" {
		actions = append(actions, awscloudwatchactions.NewSnsAction(newTopic(g, scope)))
	}
	var alarms []interfacesawscloudwatch.IAlarmRef
	watch := func(id string, metric awscloudwatch.Metric, threshold int, advice string) {
		alarm := metric.CreateAlarm(scope, &id, &awscloudwatch.CreateAlarmOptions{
			AlarmName:          new(g.name + "-" + id),
			AlarmDescription:   &advice,
			Threshold:          new(float64(threshold)),
			ComparisonOperator: awscloudwatch.ComparisonOperator_GREATER_THAN_OR_EQUAL_TO_THRESHOLD,
			EvaluationPeriods:  new(1.0),
			TreatMissingData:   awscloudwatch.TreatMissingData_NOT_BREACHING,
		})
		if len(actions) > 0 {
			alarm.AddAlarmAction(actions...)
		}
		alarms = append(alarms, alarm)
	}
	for _, q := range []queue{g.inbound, g.turns, g.background} {
		watch(q.id+"DeadLetters", q.dead.MetricApproximateNumberOfMessagesVisible(nil), 1,
			fmt.Sprintf("A message kept failing. See `spiny dlq list --stack %s`, fix the cause, then redrive.", g.name))
	}
	// Background work may queue up for long with nothing wrong.
	for _, q := range []queue{g.inbound, g.turns} {
		watch(q.id+"OldestMessage", q.live.MetricApproximateAgeOfOldestMessage(nil), q.consumerSeconds+graceSeconds,
			"A message has waited too long. Look for errors and throttles, or raise runnerConcurrency.")
	}
	for _, f := range functions {
		watch(f.id+"Errors", f.lambda.MetricErrors(nil), 1, "The function crashed, timed out or could not start. See its log.")
	}
	// A failed batch item and a 503 are both successes to Lambda.
	watch("LoggedErrors", m.errors, 5, "Work keeps failing and being retried. Search the logs for the level ERROR.")
	watch("SetAside", m.setAside, 1, "A turn was given up and its sender told. Search the runner's log for set-aside.")
	return alarms
}

// newTopic is not encrypted: CloudWatch could publish only under a key that is billed by the month.
func newTopic(g *gateway, scope constructs.Construct) awssns.Topic {
	topic := awssns.NewTopic(scope, new("Topic"), &awssns.TopicProps{EnforceSSL: new(true)})
	// Enforcing TLS replaces the default policy, which is what lets alarms publish.
	topic.AddToResourcePolicy(awsiam.NewPolicyStatement(&awsiam.PolicyStatementProps{
		Principals: &[]awsiam.IPrincipal{awsiam.NewServicePrincipal(new("cloudwatch.amazonaws.com"), nil)},
		Actions:    jsii.Strings("sns:Publish"),
		Resources:  &[]*string{topic.TopicArn()},
		Conditions: &map[string]any{"StringEquals": map[string]*string{"aws:SourceAccount": g.Account()}},
	}))
	awssns.NewSubscription(scope, new("Email"), &awssns.SubscriptionProps{
		Topic: topic, Protocol: awssns.SubscriptionProtocol_EMAIL, Endpoint: &g.alarmEmail,
	})
	return topic
}
