package main

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsec2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"
	"github.com/aws/aws-cdk-go/awscdk/v2/awss3assets"
	"github.com/aws/constructs-go/constructs/v10"
	"github.com/aws/jsii-runtime-go"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// connectorBinary is the spiny command. The CDK garbles the key of an asset with no extension.
const connectorBinary = "spiny.bin"

// newConnector keeps `spiny connect` running. It is the only part that is billed by the hour.
func newConnector(g *gateway, cluster awsecs.Cluster) {
	scope := constructs.NewConstruct(g.Stack, new("Connector"))
	firewall := httpsOnly(scope, cluster.Vpc())
	for _, port := range g.connectorPorts {
		if port != httpsPort {
			firewall.AddEgressRule(awsec2.Peer_AnyIpv4(), awsec2.Port_Tcp(new(float64(port))), new("A chat server"), nil)
		}
	}
	service := awsecs.NewFargateService(scope, new("Service"), &awsecs.FargateServiceProps{
		ServiceName:    new("connector"),
		Cluster:        cluster,
		TaskDefinition: connectorTask(g, scope),
		AssignPublicIp: new(true),
		SecurityGroups: &[]awsec2.ISecurityGroup{firewall},
		// The new task stands by until the old one has stopped and released its leases.
		DesiredCount:      new(1.0),
		MinHealthyPercent: new(100.0),
		MaxHealthyPercent: new(200.0),
		CircuitBreaker:    &awsecs.DeploymentCircuitBreaker{Rollback: new(true)},
	})
	service.Node().DefaultChild().Node().AddDependency(cluster.Vpc().InternetConnectivityEstablished(), g.description)
}

func connectorTask(g *gateway, scope constructs.Construct) awsecs.FargateTaskDefinition {
	logs := newLogs(scope, "/aws/ecs/"+g.name+"-connector")
	g.countLines(logs, loggedErrors, errorLines)
	binary := awss3assets.NewAsset(scope, new("Binary"), &awss3assets.AssetProps{Path: new(filepath.Join(g.code, connectorBinary))})
	findStack := grant{actions: []string{"ssm:GetParameter"}, resources: []*string{g.FormatArn(&awscdk.ArnComponents{
		Service: new("ssm"), Resource: new("parameter"), ResourceName: new(strings.TrimPrefix(stack.ResourcesParameter(g.name), "/")),
	})}}

	task := awsecs.NewFargateTaskDefinition(scope, new("Task"), &awsecs.FargateTaskDefinitionProps{
		Cpu:             new(256.0),
		MemoryLimitMiB:  new(512.0),
		RuntimePlatform: g.arch.onFargate(),
		TaskRole:        newRole(scope, "ecs-tasks", slices.Concat(g.takeMessages(), g.holdConnections(), []grant{findStack, readAsset(binary)})),
	})
	var ports []string
	for _, port := range g.connectorPorts {
		ports = append(ports, strconv.Itoa(port))
	}
	driver := awsecs.LogDrivers_AwsLogs(&awsecs.AwsLogDriverProps{LogGroup: logs, StreamPrefix: new("task")})
	supplyBinary(task.AddContainer(new("connect"), &awsecs.ContainerDefinitionOptions{
		// Only its certificates are used, and the task pulls this image anyway.
		Image:                  awsecs.ContainerImage_FromRegistry(new(cliImage), nil),
		EntryPoint:             jsii.Strings(taskBinary),
		Command:                jsii.Strings("connect", "--stack", g.name),
		Environment:            &map[string]*string{link.PortsVariable: new(strings.Join(ports, ","))},
		User:                   new("65534:65534"),
		ReadonlyRootFilesystem: new(true),
		Logging:                driver,
	}), binary, driver)
	waive(task, "ECS2", "Its one variable lists the firewall's ports, which are no secret.")
	return task
}

// holdConnections allows each call only on the partitions that need it, so a connector, which faces
// other people's servers, can read no session.
func (g *gateway) holdConnections() []grant {
	offers, outcomes, states := link.Offers+"/*", link.Outcomes+"/*", link.States+"/*"
	transient := channels.Transient()
	on := func(action string, partitions ...string) grant {
		return grant{actions: []string{"dynamodb:" + action}, resources: []*string{g.table.TableArn()}, partitions: partitions}
	}
	return []grant{
		on("GetItem", append([]string{lease.Partition, states}, transient...)...),
		on("Query", offers),
		on("PutItem", append([]string{lease.Partition, offers, outcomes, states}, transient...)...),
		on("DeleteItem", lease.Partition, offers, states),
		on("ConditionCheckItem", lease.Partition),
	}
}
