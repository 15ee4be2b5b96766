package main

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestConnectorAddsNoNatAndNoEndpoint(t *testing.T) {
	added := map[string]bool{}
	for _, r := range connected.Resources {
		if kind := strings.TrimPrefix(r.Type, "AWS::"); len(standard.all(kind)) == 0 {
			added[kind] = true
		}
	}
	same(t, slices.Sorted(maps.Keys(added)), []string{"ECS::Service", "ECS::TaskDefinition", "IAM::Policy"})
}

func TestConnectorIsOneClosedTask(t *testing.T) {
	type rollout struct{ MinimumHealthyPercent, MaximumPercent int }
	service := properties[struct {
		DesiredCount            int
		DeploymentConfiguration rollout
		NetworkConfiguration    struct {
			AwsvpcConfiguration struct {
				AssignPublicIP string
				SecurityGroups texts
			}
		}
	}](t, connected, "ECS::Service")["ConnectorService"]
	same(t, service.DesiredCount, 1)
	same(t, service.DeploymentConfiguration, rollout{100, 200})
	same(t, service.NetworkConfiguration.AwsvpcConfiguration.AssignPublicIP, "ENABLED")
	same(t, service.NetworkConfiguration.AwsvpcConfiguration.SecurityGroups, texts{"<ConnectorFirewall>"})

	type ports struct{ FromPort, ToPort int }
	type group struct{ SecurityGroupIngress, SecurityGroupEgress []ports }
	same(t, properties[group](t, connected, "EC2::SecurityGroup")["ConnectorFirewall"], group{SecurityGroupEgress: []ports{{443, 443}, {6697, 6697}, {7000, 7000}}})
}

func TestConnectorRunsTheFetchedBinary(t *testing.T) {
	type dependency struct{ ContainerName, Condition string }
	type variable struct{ Name, Value string }
	task := properties[struct {
		CPU, Memory          string
		RuntimePlatform      struct{ CPUArchitecture string }
		ContainerDefinitions []struct {
			Image               string
			Essential           bool
			EntryPoint, Command texts
			DependsOn           []dependency
			Environment         []variable
		}
	}](t, connected, "ECS::TaskDefinition")["ConnectorTask"]
	same(t, []string{task.CPU, task.Memory, task.RuntimePlatform.CPUArchitecture}, []string{"256", "512", "ARM64"})
	connect, fetch := task.ContainerDefinitions[0], task.ContainerDefinitions[1]
	same(t, slices.Concat(connect.EntryPoint, connect.Command), texts{fetch.Command[1], "connect", "--stack", "Spiny"})
	same(t, connect.Environment, []variable{{"SPINY_CONNECTOR_PORTS", "443,6697,7000"}})
	same(t, connect.DependsOn, []dependency{{"fetch", "SUCCESS"}})
	same(t, []bool{connect.Essential, fetch.Essential}, []bool{true, false})
	if !regexp.MustCompile(`^s3://cdk-.+/[0-9a-f]{64}\.bin$`).MatchString(string(fetch.Command[0])) {
		t.Errorf("the binary comes from %s; want an asset that is not zipped", fetch.Command[0])
	}
}

func TestConnectorMayDoLittleMoreThanIngress(t *testing.T) {
	roles := properties[struct {
		Policies []struct {
			PolicyDocument struct{ Statement []json.RawMessage }
		}
	}](t, connected, "IAM::Role")
	ingress := roles["IngressRole"].Policies[0].PolicyDocument.Statement
	var more []string
	for _, raw := range roles["ConnectorRole"].Policies[0].PolicyDocument.Statement {
		if slices.ContainsFunc(ingress, func(other json.RawMessage) bool { return slices.Equal(raw, other) }) {
			continue
		}
		var s struct {
			Action, Resource text
			Condition        map[string]map[string][]string
		}
		if err := json.Unmarshal(raw, &s); err != nil {
			t.Fatal(err)
		}
		more = append(more, string(s.Action), string(s.Resource))
		more = append(more, s.Condition["ForAllValues:StringLike"]["dynamodb:LeadingKeys"]...)
	}
	want := regexp.MustCompile(`^` + regexp.QuoteMeta(strings.Join([]string{
		"dynamodb:GetItem <Table> leases link-state/* discord-sessions",
		"dynamodb:Query <Table> link-offers/*",
		"dynamodb:PutItem <Table> leases link-offers/* link-outcomes/* link-state/* discord-sessions",
		"dynamodb:DeleteItem <Table> leases link-offers/* link-state/*",
		"dynamodb:ConditionCheckItem <Table> leases",
	}, " ")) + ` ssm:GetParameter \S+/spiny/Spiny/resources s3:GetObject \S+:::cdk-\S+/[0-9a-f]{64}\.bin$`)
	if !want.MatchString(strings.Join(more, " ")) {
		t.Errorf("beyond ingress it may %q; want only the items of connections, the stack's description and its own binary", more)
	}
}
