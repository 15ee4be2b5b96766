//go:build emulator

package localstack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	tabletypes "github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	sqstypes "github.com/aws/aws-sdk-go-v2/service/sqs/types"
	"github.com/aws/aws-sdk-go-v2/service/ssm"
	ssmtypes "github.com/aws/aws-sdk-go-v2/service/ssm/types"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// These look at the stack as the AWS console would, and not through Spiny's own code.

func (d *deployment) environment(t testing.TB, function string) map[string]string {
	out, err := lambda.NewFromConfig(d.sdk).GetFunctionConfiguration(t.Context(),
		&lambda.GetFunctionConfigurationInput{FunctionName: new(d.stack.Physical[function])})
	testkit.Must(t, err)
	return out.Environment.Variables
}

// queued counts a queue's messages, including those being handled.
func (d *deployment) queued(t testing.TB, queue string) (total int) {
	names := []sqstypes.QueueAttributeName{"ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"}
	out, err := sqs.NewFromConfig(d.sdk).GetQueueAttributes(t.Context(), &sqs.GetQueueAttributesInput{QueueUrl: &queue, AttributeNames: names})
	testkit.Must(t, err)
	for _, name := range names {
		n, err := strconv.Atoi(out.Attributes[string(name)])
		testkit.Must(t, err)
		total += n
	}
	return total
}

// items returns the table's items, with their strings and bytes.
func (d *deployment) items(t testing.TB) (items []map[string]string) {
	input := &dynamodb.ScanInput{TableName: &d.Table, ConsistentRead: new(true)}
	for pages := dynamodb.NewScanPaginator(dynamodb.NewFromConfig(d.sdk), input); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		testkit.Must(t, err)
		for _, attributes := range page.Items {
			item := map[string]string{}
			for name, attribute := range attributes {
				switch a := attribute.(type) {
				case *tabletypes.AttributeValueMemberS:
					item[name] = a.Value
				case *tabletypes.AttributeValueMemberB:
					item[name] = string(a.Value)
				}
			}
			items = append(items, item)
		}
	}
	return items
}

// objects returns the content of the bucket below a prefix, by key.
func (d *deployment) objects(t testing.TB, prefix string) map[string]string {
	client := s3.NewFromConfig(d.sdk, func(o *s3.Options) { o.DisableLogOutputChecksumValidationSkipped = true })
	objects := map[string]string{}
	for pages := s3.NewListObjectsV2Paginator(client, &s3.ListObjectsV2Input{Bucket: &d.Bucket, Prefix: &prefix}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		testkit.Must(t, err)
		for _, listed := range page.Contents {
			object, err := client.GetObject(t.Context(), &s3.GetObjectInput{Bucket: &d.Bucket, Key: listed.Key})
			testkit.Must(t, err)
			data, err := io.ReadAll(object.Body)
			testkit.Must(t, errors.Join(err, object.Body.Close()))
			objects[*listed.Key] = string(data)
		}
	}
	return objects
}

func (d *deployment) secrets(t testing.TB) (parameters []ssmtypes.Parameter) {
	input := &ssm.GetParametersByPathInput{Path: new(path.Clean(stack.SecretsPath(stackName))), Recursive: new(true), WithDecryption: new(true)}
	for pages := ssm.NewGetParametersByPathPaginator(ssm.NewFromConfig(d.sdk), input); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		testkit.Must(t, err)
		parameters = append(parameters, page.Parameters...)
	}
	return parameters
}

// logs returns what all functions have logged since a time, one event a line.
func (d *deployment) logs(t testing.TB, since time.Time) string {
	var lines strings.Builder
	for _, id := range slices.Sorted(maps.Keys(d.endpoints)) {
		group, err := d.stack.Resolve(d.stack.Resources[id].Properties.LoggingConfig.LogGroup)
		testkit.Must(t, err)
		input := &cloudwatchlogs.FilterLogEventsInput{LogGroupName: &group, StartTime: new(since.UnixMilli())}
		for pages := cloudwatchlogs.NewFilterLogEventsPaginator(cloudwatchlogs.NewFromConfig(d.sdk), input); pages.HasMorePages(); {
			// A test's context has ended by the time that its failure is explained.
			page, err := pages.NextPage(context.WithoutCancel(t.Context()))
			testkit.Must(t, err)
			for _, event := range page.Events {
				fmt.Fprintln(&lines, strings.TrimSpace(*event.Message))
			}
		}
	}
	return lines.String()
}
