// Package aws is the platform of a deployed stack: DynamoDB, SQS FIFO queues, S3 and SSM
// parameters. Region, credentials and endpoints come from the SDK's standard settings.
package aws

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/ssm"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

const commandLine = "cli"

// Open returns a stack's services, for the command line. It calls none of them.
func Open(ctx context.Context, r stack.Resources) (platform.Platform, error) {
	return OpenAs(ctx, commandLine, r)
}

// OpenAs is [Open] for a function, whose calls then carry the application id "spiny-<caller>".
func OpenAs(ctx context.Context, caller string, r stack.Resources) (platform.Platform, error) {
	cfg, err := LoadConfig(ctx, caller)
	if err != nil {
		return platform.Platform{}, err
	}
	cfg.APIOptions = append(cfg.APIOptions, markOutages)
	bucket := blobs{bucket: r.Bucket, client: s3.NewFromConfig(cfg, func(o *s3.Options) {
		o.DisableLogOutputChecksumValidationSkipped = true // other tools write objects without one
	})}
	queues := sqs.NewFromConfig(cfg, func(o *sqs.Options) { o.APIOptions = append(o.APIOptions, within(callTimeout)) })
	tables := dynamodb.NewFromConfig(cfg, func(o *dynamodb.Options) { o.APIOptions = append(o.APIOptions, within(callTimeout)) })
	p := platform.Platform{
		Inbound:    queue{queues, r.Inbound, bucket.below(stack.DeadLetterPrefix + "inbound/")},
		Turns:      queue{queues, r.Turns, bucket.below(stack.DeadLetterPrefix + "turns/")},
		Background: queue{queues, r.Background, bucket.below(stack.DeadLetterPrefix + "background/")},
		Table:      table{tables, r.Table},
		Blobs:      bucket,
		Workflow:   newWorkflow(cfg, r.Machine),
		Secrets:    secrets{newSSM(cfg), stack.SecretsPath(r.Name)},
		Pushed:     func(prefix string) platform.Blobs { return bucket.below(prefix) },
		Workspace: func(agent ids.Agent, _ string) platform.Blobs {
			return bucket.below(stack.WorkspacePrefix + string(agent) + "/")
		},
		StatedTraits: new(platform.ServerlessTraits()),
	}
	p.Timers = newTimers(cfg, r.Timers, p.Queue)
	inbound := p.Inbound
	p.Probe = func(ctx context.Context) error {
		_, err := inbound.Backlog(ctx)
		return err
	}
	return p, nil
}

// newSSM is patient, since SSM takes only a few writes a second from a whole account.
func newSSM(cfg sdk.Config) *ssm.Client {
	return ssm.NewFromConfig(cfg, func(o *ssm.Options) {
		o.Retryer = PatientRetryer()
		o.APIOptions = append(o.APIOptions, within(2*callTimeout))
	})
}

// Discover finds the resources of the stack with that name. An unknown name gives [platform.ErrNotFound].
func Discover(ctx context.Context, name string) (stack.Resources, error) {
	cfg, err := LoadConfig(ctx, commandLine)
	if err != nil {
		return stack.Resources{}, err
	}
	if _, err := cfg.Credentials.Retrieve(ctx); err != nil {
		return stack.Resources{}, fmt.Errorf("no AWS credentials; run `aws configure` or `aws sso login`, or set AWS_PROFILE: %w", err)
	}
	parameter := stack.ResourcesParameter(name)
	out, err := newSSM(cfg).GetParameter(ctx, &ssm.GetParameterInput{Name: &parameter})
	switch errorCode(err) {
	case "ParameterNotFound":
		return stack.Resources{}, fmt.Errorf("the stack %q was %w in %s; deploy it with `make deploy`, or check its name, AWS_REGION and AWS_PROFILE",
			name, platform.ErrNotFound, cfg.Region)
	case "ExpiredTokenException", "UnrecognizedClientException", "InvalidSignatureException":
		return stack.Resources{}, fmt.Errorf("AWS refused the credentials; sign in again, or check AWS_PROFILE: %w", err)
	case "AccessDeniedException":
		return stack.Resources{}, fmt.Errorf("these AWS credentials need ssm:GetParameter on %s: %w", parameter, err)
	}
	if err != nil {
		return stack.Resources{}, fmt.Errorf("look for the stack %q in %s: %w", name, cfg.Region, err)
	}
	r, err := ParseResources(sdk.ToString(out.Parameter.Value))
	if err != nil {
		return stack.Resources{}, fmt.Errorf("the parameter %s does not describe a stack; deploy it again: %w", parameter, err)
	}
	return r, nil
}

// ParseResources reads the JSON with which a stack describes itself.
func ParseResources(text string) (stack.Resources, error) {
	var r stack.Resources
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		return r, err
	}
	if r.Name == "" || r.Table == "" || r.Bucket == "" || r.Inbound.URL == "" || r.Turns.URL == "" {
		return r, errors.New("it lacks the name, the table, the bucket or a queue")
	}
	return r, nil
}
