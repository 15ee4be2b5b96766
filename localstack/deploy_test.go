//go:build emulator

package localstack

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/cloudformation"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	lambdatypes "github.com/aws/aws-sdk-go-v2/service/lambda/types"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/ssm"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/localstack/internal/iam"
	"github.com/spiny-gateway/spiny/localstack/internal/recorder"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// stackName keeps the tests, which empty their stack, away from any other on the same emulator.
const stackName = "SpinyTest"

// deployment is the stack that all tests share.
type deployment struct {
	stack.Resources
	// home is the owner's machine, from which the stack is operated.
	home *harness.Spiny
	bots map[ids.Agent]*harness.Bot

	sdk      sdk.Config
	template []byte
	stack    *iam.Stack
	recorder *recorder.Recorder
	// endpoints maps the logical id of each function to its address on the recorder.
	endpoints map[string]string
	started   time.Time
	fargate
}

// shared is nil until a test has asked for it, and if deploying failed.
var shared *deployment

var deployOnce = sync.OnceFunc(func() { theSuite.do(func() { shared = deployStack(theSuite) }) })

func deployStack(t testing.TB) *deployment {
	d := &deployment{recorder: recorder.New(emulator), endpoints: map[string]string{}}
	assembly := t.TempDir()
	// Away from cdk.json, bootstrapping does not synthesize the app.
	cdk(t, t.TempDir(), "bootstrap", "aws://"+iam.Account+"/"+iam.Region)
	cdk(t, "..", "deploy", "--require-approval=never", "--output", assembly, "-c", "stack="+stackName, "-c", "arch="+runtime.GOARCH)

	var err error
	d.template, err = os.ReadFile(filepath.Join(assembly, stackName+".template.json"))
	testkit.Must(t, err)
	d.sdk, err = aws.LoadConfig(t.Context(), "tests")
	testkit.Must(t, err)
	d.Resources, err = aws.Discover(t.Context(), stackName)
	testkit.Must(t, err)
	p, err := aws.Open(t.Context(), d.Resources)
	testkit.Must(t, err)
	d.recorder.Machine = stackName + "-subagent"
	d.fakeFargate(t)
	d.describe(t)
	d.empty(t, p)
	d.started = time.Now()
	d.restartFunctions(t)
	d.install(t, p)
	return d
}

func cdk(t testing.TB, dir string, args ...string) {
	started := time.Now()
	cmd := exec.CommandContext(t.Context(), tool(t, "SPINY_CDK"), append(args, "--no-notices", "--no-color")...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CDK_HOME="+t.TempDir())
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("cdk %s: %v\n%s", args[0], err, output)
	}
	t.Logf("cdk %s took %s", args[0], time.Since(started).Round(time.Second))
}

// describe learns what the template's resources became, and gives each function an endpoint.
func (d *deployment) describe(t testing.TB) {
	d.stack = &iam.Stack{Name: stackName, Physical: map[string]string{}}
	testkit.Must(t, json.Unmarshal(d.template, d.stack))
	out, err := cloudformation.NewFromConfig(d.sdk).DescribeStackResources(t.Context(),
		&cloudformation.DescribeStackResourcesInput{StackName: new(stackName)})
	testkit.Must(t, err)
	for _, r := range out.StackResources {
		id := *r.LogicalResourceId
		d.stack.Physical[id] = sdk.ToString(r.PhysicalResourceId)
		if *r.ResourceType == "AWS::Lambda::Function" {
			d.endpoints[id] = forFunctions(serve(t, d.recorder.For(id)))
		}
	}
}

func serve(t testing.TB, h http.Handler) (address string) {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

// restartFunctions points the functions at the recorder. As any change of settings does, it makes
// their next call a cold start.
func (d *deployment) restartFunctions(t testing.TB) {
	client := lambda.NewFromConfig(d.sdk)
	for id, endpoint := range d.endpoints {
		variables := d.environment(t, id)
		variables["AWS_ENDPOINT_URL"], variables["STARTED"] = endpoint, time.Now().Format(time.RFC3339Nano)
		variables[stack.ResourcesVariable] = d.withLocalBroker(t, variables[stack.ResourcesVariable])
		name := new(d.stack.Physical[id])
		_, err := client.UpdateFunctionConfiguration(t.Context(), &lambda.UpdateFunctionConfigurationInput{
			FunctionName: name, Environment: &lambdatypes.Environment{Variables: variables},
		})
		testkit.Must(t, err)
		waiter := lambda.NewFunctionUpdatedWaiter(client, func(o *lambda.FunctionUpdatedWaiterOptions) {
			o.MinDelay, o.MaxDelay = 100*time.Millisecond, 200*time.Millisecond
		})
		testkit.Must(t, waiter.Wait(t.Context(), &lambda.GetFunctionConfigurationInput{FunctionName: name}, time.Minute))
	}
}

// empty removes what an earlier run left on an emulator that was kept up.
func (d *deployment) empty(t testing.TB, p platform.Platform) {
	for _, queue := range []string{d.Inbound.URL, d.Inbound.DeadLetterURL, d.Turns.URL, d.Turns.DeadLetterURL, d.Background.URL, d.Background.DeadLetterURL} {
		if d.queued(t, queue) > 0 {
			_, err := sqs.NewFromConfig(d.sdk).PurgeQueue(t.Context(), &sqs.PurgeQueueInput{QueueUrl: &queue})
			testkit.Must(t, err)
		}
	}
	for _, item := range d.items(t) {
		key := platform.Key{Partition: item[stack.AttrPartition], Sort: item[stack.AttrSort]}
		testkit.Must(t, p.Table.Write(t.Context(), platform.Delete(key)))
	}
	for key := range d.objects(t, "") {
		_, err := s3.NewFromConfig(d.sdk).DeleteObject(t.Context(), &s3.DeleteObjectInput{Bucket: &d.Bucket, Key: &key})
		testkit.Must(t, err)
	}
	for _, parameter := range d.secrets(t) {
		_, err := ssm.NewFromConfig(d.sdk).DeleteParameter(t.Context(), &ssm.DeleteParameterInput{Name: parameter.Name})
		testkit.Must(t, err)
	}
}
