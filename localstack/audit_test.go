//go:build emulator

package localstack

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	ssmtypes "github.com/aws/aws-sdk-go-v2/service/ssm/types"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/localstack/internal/iam"
	"github.com/spiny-gateway/spiny/shared/codec"
)

// audit makes the checks that concern all tests together. Only a complete run can show that a
// grant is not needed.
func (d *deployment) audit(t testing.TB, complete bool) {
	d.auditRoles(t, complete)
	d.auditSecrets(t)
}

func (d *deployment) auditRoles(t testing.TB, complete bool) {
	calls := d.recorder.Calls()
	uses := map[string][]iam.Use{}
	for _, call := range calls {
		if call.Err != nil {
			t.Errorf("%s: %v", call.Function, call.Err)
		}
		uses[call.Function] = append(uses[call.Function], call.Uses...)
	}
	for id := range d.endpoints {
		name := d.stack.Physical[id]
		findings, err := d.stack.Check(id, uses[id])
		if err != nil {
			t.Errorf("the role of %s: %v", name, err)
		}
		for _, use := range findings.Denied {
			t.Errorf("%s needs %s, which its role denies", name, use)
		}
		if !complete {
			continue
		}
		if len(uses[id]) == 0 {
			t.Errorf("no call of %s passed the recorder", name)
		}
		for _, grant := range findings.UnusedWrites {
			t.Errorf("%s is granted %s, which no test needed", name, grant)
		}
	}
	if complete || len(uses[connectorCaller]) > 0 {
		d.auditConnector(t, uses[connectorCaller], complete)
	}
	t.Logf("checked %d calls of %d functions against their roles; looked for unused writes: %t", len(calls), len(d.endpoints), complete)
}

// auditConnector holds the calls of `spiny connect` against the role of the stack's own connector.
// An emulator runs no task, so that stack is only synthesized.
func (d *deployment) auditConnector(t testing.TB, uses []iam.Use, complete bool) {
	assembly := t.TempDir()
	cdk(t, "..", "synth", "--quiet", "--output", assembly, "-c", "stack="+stackName, "-c", "arch="+runtime.GOARCH, "-c", "connector=true")
	template, err := os.ReadFile(filepath.Join(assembly, stackName+".template.json"))
	testkit.Must(t, err)
	hosted := &iam.Stack{Name: stackName, Physical: maps.Clone(d.stack.Physical)}
	testkit.Must(t, json.Unmarshal(template, hosted))
	var task string
	for id, r := range hosted.Resources {
		hosted.Physical[id] = cmp.Or(hosted.Physical[id], id)
		if r.Type == "AWS::ECS::TaskDefinition" {
			task = id
		}
	}
	findings, err := hosted.CheckTask(task, uses)
	testkit.Must(t, err)
	for _, use := range findings.Denied {
		t.Errorf("the connector needs %s, which its role denies", use)
	}
	for _, grant := range findings.UnusedWrites {
		// Only a message of over 32 KiB needs the bucket.
		if complete && !strings.HasSuffix(grant, "/"+codec.SpillPrefix+"*") {
			t.Errorf("the connector is granted %s, which no test needed", grant)
		}
	}
	t.Logf("checked %d uses of the connector against its role", len(uses))
}

func (d *deployment) auditSecrets(t testing.TB) {
	var stored string
	for _, parameter := range d.secrets(t) {
		harness.Equal(t, "type of "+*parameter.Name, parameter.Type, ssmtypes.ParameterTypeSecureString)
		stored += *parameter.Value
	}
	secrets := []string{modelmock.Key}
	for _, parameter := range d.secrets(t) {
		if strings.HasSuffix(*parameter.Name, "/gateway/token") {
			secrets = append(secrets, *parameter.Value)
		}
	}
	for _, bot := range d.bots {
		secrets = append(secrets, bot.Token)
	}
	harness.Contains(t, "SSM", stored, secrets...)
	for _, bot := range d.bots {
		secrets = append(secrets, bot.Secret)
	}

	harness.Lacks(t, "the template", string(d.template), secrets...)
	for id := range d.endpoints {
		harness.Lacks(t, "the environment of "+id, fmt.Sprint(d.environment(t, id)), secrets...)
	}
	harness.Lacks(t, "the bucket", fmt.Sprint(d.objects(t, "")), secrets...)
	harness.Lacks(t, "the table", fmt.Sprint(d.items(t)), secrets...)
	harness.Lacks(t, "the logs", d.logs(t, d.started), secrets...)
}
