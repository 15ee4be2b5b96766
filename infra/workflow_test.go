package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// synthesizedDefinition is the template's, with its references filled in.
func synthesizedDefinition(t *testing.T) []byte {
	machine := properties[struct{ DefinitionString, StateMachineType text }](t, standard, "StepFunctions::StateMachine")["SubagentMachine"]
	same(t, machine.StateMachineType, "STANDARD")
	return []byte(strings.NewReplacer(
		"<Partition>", "aws", "<AnnounceFunction>", "arn:aws:lambda:us-east-1:000000000000:function:Spiny-announce",
	).Replace(string(machine.DefinitionString)))
}

func TestAslValidator(t *testing.T) {
	file := filepath.Join(t.TempDir(), "definition.json")
	if err := os.WriteFile(file, synthesizedDefinition(t), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.CommandContext(t.Context(), "asl-validator", "--json-path", file).CombinedOutput(); err != nil {
		t.Errorf("asl-validator, which `make test-infra` installs: %v\n%s", err, out)
	}
}

func TestEveryEndingAnnounces(t *testing.T) {
	var d definition
	if err := json.Unmarshal(synthesizedDefinition(t), &d); err != nil {
		t.Fatal(err)
	}
	for name, s := range d.States {
		switch {
		case s.Type == "Choice":
		case s.Type != "Task" || s.End != (s.Parameters.Payload["step"] == "announce"):
			t.Errorf("%s must end the execution if and only if it announces", name)
		case !slices.ContainsFunc(s.Retry, func(r retrier) bool { return r.ErrorEquals[0] == "States.ALL" && r.MaxAttempts > 0 }):
			t.Errorf("%s is not retried", name)
		case !s.End:
			same(t, s.Catch[len(s.Catch)-1], catcher{[]string{"States.ALL"}, "$.error", "Announce broken"})
		}
	}
	for name, next := range map[string]string{"Admit": "Admit", "Run": "Announce timed-out"} {
		same(t, d.States[name].Retry[0], retrier{ErrorEquals: []string{"States.Timeout"}})
		same(t, d.States[name].Catch[0], catcher{[]string{"States.Timeout"}, "$.error", next})
	}
	same(t, d.States["Admit"].TimeoutSeconds, 300)

	var input stack.ExecutionInput
	if err := json.Unmarshal([]byte(`{"`+strings.TrimPrefix(d.States["Run"].TimeoutSecondsPath, "$.")+`":7}`), &input); err != nil {
		t.Fatal(err)
	}
	same(t, input.TimeoutSeconds, 7)
}

func TestRulesCatchLostRuns(t *testing.T) {
	type target struct{ Arn, Input text }
	rules := properties[struct {
		ScheduleExpression string
		EventPattern       struct{ Detail map[string]texts }
		Targets            []target
	}](t, standard, "Events::Rule")
	same(t, rules["SubagentCutShort"].EventPattern.Detail, map[string]texts{
		"stateMachineArn": {"arn:<Partition>:states:<Region>:<AccountId>:stateMachine:Spiny-subagent"},
		"status":          {"ABORTED", "FAILED", "TIMED_OUT"},
	})
	same(t, rules["SubagentCutShort"].Targets, []target{{Arn: "<AnnounceFunction>"}})
	same(t, rules["SubagentSweep"].ScheduleExpression, "rate(60 minutes)")
	same(t, rules["SubagentSweep"].Targets, []target{{"<AnnounceFunction>", `{"step":"sweep"}`}})
}
