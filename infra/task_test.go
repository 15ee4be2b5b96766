package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"

	"github.com/spiny-gateway/spiny/shared/platform/aws/ecs"
)

const sandboxImage = "example.com/tools:1"

// addSandboxTask puts the definition that the runner registers into the template, for the checkers to see.
func addSandboxTask(g *gateway) error {
	var request any
	if err := recode(ecs.Definition(g.name, g.sandbox, *g.Region(), sandboxImage), &request); err != nil {
		return err
	}
	var props awsecs.CfnTaskDefinitionProps
	if err := recode(asProps(request), &props); err != nil {
		return err
	}
	awsecs.NewCfnTaskDefinition(g.Stack, new("SandboxTask"), &props).OverrideLogicalId(new("SandboxTask00000000"))
	return nil
}

func recode(from, to any) error {
	data, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, to)
}

// asProps leaves out what the SDK would not send, and spells the keys as the CDK does.
func asProps(value any) any {
	switch v := value.(type) {
	case []any:
		for i := range v {
			v[i] = asProps(v[i])
		}
	case map[string]any:
		props := map[string]any{}
		for key, field := range v {
			if field != nil && field != "" && field != 0.0 {
				props[strings.ToLower(key[:1])+key[1:]] = asProps(field)
			}
		}
		return props
	}
	return value
}

// shape replaces each plain value, as a template has references where the request has names.
func shape(value any) any {
	switch v := value.(type) {
	case []any:
		for i := range v {
			v[i] = shape(v[i])
		}
		return v
	case map[string]any:
		for key, field := range v {
			if key == "ref" || strings.HasPrefix(key, "fn::") {
				return true
			}
			v[key] = shape(field)
		}
		return v
	}
	return true
}

// The CDK drops a property that it does not know, which would hide it from the checkers.
func TestTheCheckersSeeAllOfTheSandboxTask(t *testing.T) {
	var registered any
	if err := recode(ecs.Definition(tasked.gateway.name, tasked.gateway.sandbox, "region", sandboxImage), &registered); err != nil {
		t.Fatal(err)
	}
	rendered := properties[any](t, tasked, "ECS::TaskDefinition")["SandboxTask"]
	same(t, shape(asProps(rendered)), shape(asProps(registered)))
}
