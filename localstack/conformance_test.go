//go:build emulator

package localstack

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"testing"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	dynamotypes "github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	sqstypes "github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
)

func TestTableConformance(t *testing.T) {
	s := newScratch(t)
	s.createTable(t)
	table := s.open(t).Table
	platformtest.Table(t, func(*testing.T) platform.Table { return table })
}

func TestQueueConformance(t *testing.T) {
	platformtest.Queue(t, func(t *testing.T) platform.Queue {
		s := newScratch(t)
		s.createBucket(t)
		s.createQueues(t)
		return s.open(t).Turns
	})
}

func TestBlobsConformance(t *testing.T) {
	s := newScratch(t)
	s.createBucket(t)
	// A workspace is the bucket's blobs below a prefix, so it has the longer keys.
	files := s.open(t).Workspace("main", "")
	platformtest.Blobs(t, func(*testing.T) platform.Blobs { return files })
}

func TestSecretsConformance(t *testing.T) {
	store := newScratch(t).open(t).Secrets
	platformtest.Secrets(t, func(*testing.T) platform.Secrets { return store })
}

// scratch is resources of one test's own, apart from the deployed stack.
type scratch struct {
	stack.Resources
	settings sdk.Config
}

func newScratch(t *testing.T) *scratch {
	t.Helper()
	endpoint, err := url.Parse(os.Getenv("AWS_ENDPOINT_URL"))
	if err != nil || !net.ParseIP(endpoint.Hostname()).IsLoopback() {
		t.Fatal("AWS_ENDPOINT_URL must name an emulator on a loopback address")
	}
	settings, err := aws.LoadConfig(t.Context(), "tests")
	testkit.Must(t, err)
	name := "conformance-" + strings.ToLower(rand.Text())
	return &scratch{stack.Resources{Name: name, Table: name, Bucket: name}, settings}
}

func (s *scratch) open(t *testing.T) platform.Platform {
	t.Helper()
	p, err := aws.OpenAs(t.Context(), "conformance", s.Resources)
	testkit.Must(t, err)
	return p
}

func (s *scratch) createTable(t *testing.T) {
	t.Helper()
	client := dynamodb.NewFromConfig(s.settings)
	_, err := client.CreateTable(t.Context(), &dynamodb.CreateTableInput{
		TableName: &s.Table, BillingMode: dynamotypes.BillingModePayPerRequest,
		AttributeDefinitions: []dynamotypes.AttributeDefinition{
			{AttributeName: new(stack.AttrPartition), AttributeType: dynamotypes.ScalarAttributeTypeS},
			{AttributeName: new(stack.AttrSort), AttributeType: dynamotypes.ScalarAttributeTypeS},
		},
		KeySchema: []dynamotypes.KeySchemaElement{
			{AttributeName: new(stack.AttrPartition), KeyType: dynamotypes.KeyTypeHash},
			{AttributeName: new(stack.AttrSort), KeyType: dynamotypes.KeyTypeRange},
		},
	})
	testkit.Must(t, err)
	t.Cleanup(func() {
		_, err := client.DeleteTable(context.WithoutCancel(t.Context()), &dynamodb.DeleteTableInput{TableName: &s.Table})
		testkit.Must(t, err)
	})
}

func (s *scratch) createBucket(t *testing.T) {
	t.Helper()
	_, err := s3.NewFromConfig(s.settings).CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: &s.Bucket})
	testkit.Must(t, err)
}

func (s *scratch) createQueues(t *testing.T) {
	t.Helper()
	client := sqs.NewFromConfig(s.settings)
	create := func(name string, attributes map[string]string) string {
		attributes["FifoQueue"] = "true"
		out, err := client.CreateQueue(t.Context(), &sqs.CreateQueueInput{QueueName: new(name + ".fifo"), Attributes: attributes})
		testkit.Must(t, err)
		return *out.QueueUrl
	}
	s.Turns.DeadLetterURL = create(s.Name+"-dead", map[string]string{})
	dead, err := client.GetQueueAttributes(t.Context(), &sqs.GetQueueAttributesInput{
		QueueUrl: &s.Turns.DeadLetterURL, AttributeNames: []sqstypes.QueueAttributeName{sqstypes.QueueAttributeNameQueueArn},
	})
	testkit.Must(t, err)
	s.Turns.URL = create(s.Name, map[string]string{
		"ContentBasedDeduplication": "true",
		"RedrivePolicy":             fmt.Sprintf(`{"deadLetterTargetArn":%q,"maxReceiveCount":%d}`, dead.Attributes["QueueArn"], platform.MaxReceives),
	})
}
