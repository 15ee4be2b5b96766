package main

import (
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsiam"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslogs"
	"github.com/aws/constructs-go/constructs/v10"
	"github.com/aws/jsii-runtime-go"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// grant is one statement of a role. The CDK's own Grant methods allow more than Spiny calls.
type grant struct {
	actions   []string
	resources []*string
	// when holds the values that condition keys must have.
	when map[string]*string
	// partitions, if set, are the only ones of the table that may be touched. Each may end in a star.
	partitions []string
}

func newRole(scope constructs.Construct, service string, grants []grant) awsiam.Role {
	policy := awsiam.NewPolicyDocument(nil)
	for _, g := range grants {
		statement := &awsiam.PolicyStatementProps{Actions: jsii.Strings(g.actions...), Resources: &g.resources}
		if g.when != nil {
			statement.Conditions = &map[string]any{"StringEquals": g.when}
		}
		if g.partitions != nil {
			statement.Conditions = &map[string]any{"ForAllValues:StringLike": map[string][]string{"dynamodb:LeadingKeys": g.partitions}}
		}
		policy.AddStatements(awsiam.NewPolicyStatement(statement))
	}
	role := awsiam.NewRole(scope, new("Role"), &awsiam.RoleProps{
		AssumedBy:      awsiam.NewServicePrincipal(new(service+".amazonaws.com"), nil),
		InlinePolicies: &map[string]awsiam.PolicyDocument{"Stage": policy},
	})
	waive(role, "IAM5", "Objects, secrets, executions, tasks and connections are named at run time, each within a part of the stack's own. The config names the models.",
		`^Resource::arn:.+:execution:[\w-]+-subagent:\*$`, `^Resource::arn:[^*]+:bedrock:\*:.*:(foundation-model|(application-)?inference-profile|project)\/`,
		`^Resource::arn:.+:schedule\/[\w-]+-timers\/\*$`, `^Resource::arn:.+:(task\/[\w-]+\/|task-definition\/[\w-]+-sandbox-)\*$`,
		`^Resource::arn:.+:execute-api:.+\/@connections\/\*$`,
		`^Resource::<Bucket\w+\.Arn>\/\w+\/`, `^Resource::arn:.+:parameter\/spiny\/[\w-]+\/secrets\/\w+\/\*$`)
	return role
}

func writeLogs(group awslogs.LogGroup) grant {
	return grant{actions: []string{"logs:CreateLogStream", "logs:PutLogEvents"}, resources: []*string{group.LogGroupArn()}}
}

func (q queue) send() grant {
	return grant{actions: []string{"sqs:SendMessage"}, resources: []*string{q.live.QueueArn()}}
}

// probe lets /healthz ask whether the queue is there.
func (q queue) probe() grant {
	return grant{actions: []string{"sqs:GetQueueAttributes"}, resources: []*string{q.live.QueueArn()}}
}

// consume covers Lambda's poller, which acts in the function's role, and the handler's own
// changes to a message's visibility.
func (q queue) consume() grant {
	return grant{
		actions:   []string{"sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"},
		resources: []*string{q.live.QueueArn()},
	}
}

// useTable covers transactions too: IAM judges one by the actions on its items.
func (g *gateway) useTable() grant {
	return grant{
		actions:   []string{"dynamodb:GetItem", "dynamodb:Query", "dynamodb:PutItem", "dynamodb:DeleteItem"},
		resources: []*string{g.table.TableArn()},
	}
}

// checkItems lets a transaction depend on an item that it does not write.
func (g *gateway) checkItems() grant {
	return grant{actions: []string{"dynamodb:ConditionCheckItem"}, resources: []*string{g.table.TableArn()}}
}

// listBucket makes S3 answer 404 for a missing object, where it would otherwise answer 403.
func (g *gateway) listBucket() grant {
	return grant{actions: []string{"s3:ListBucket"}, resources: []*string{g.bucket.BucketArn()}}
}

func (g *gateway) readObjects(patterns ...string) grant { return g.objects("s3:GetObject", patterns) }

func (g *gateway) writeObjects(patterns ...string) grant { return g.objects("s3:PutObject", patterns) }

func (g *gateway) deleteObjects(patterns ...string) grant {
	return g.objects("s3:DeleteObject", patterns)
}

func (g *gateway) objects(action string, patterns []string) grant {
	allowed := grant{actions: []string{action}}
	for _, pattern := range patterns {
		allowed.resources = append(allowed.resources, g.bucket.ArnForObjects(&pattern))
	}
	return allowed
}

// readSecrets needs no KMS action, as SSM's default key serves every role of its account.
func (g *gateway) readSecrets(folders ...string) grant {
	allowed := grant{actions: []string{"ssm:GetParametersByPath"}}
	for _, folder := range folders {
		arn := g.FormatArn(&awscdk.ArnComponents{
			Service: new("ssm"), Resource: new("parameter"),
			ResourceName: new(strings.TrimPrefix(stack.SecretsPath(g.name), "/") + folder),
		})
		allowed.resources = append(allowed.resources, arn, new(*arn+"/*"))
	}
	return allowed
}
