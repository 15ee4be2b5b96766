package main

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awsec2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"
	"github.com/aws/constructs-go/constructs/v10"
)

// newCluster makes a place for Fargate tasks that costs nothing while it is empty. A task reaches
// the internet and AWS by a public address of its own, so there is no NAT and no endpoint.
func newCluster(g *gateway) awsecs.Cluster {
	scope := constructs.NewConstruct(g.Stack, new("Network"))
	vpc := awsec2.NewVpc(scope, new("Vpc"), &awsec2.VpcProps{
		MaxAzs:              new(2.0),
		NatGateways:         new(0.0),
		SubnetConfiguration: &[]*awsec2.SubnetConfiguration{{Name: new("Public"), SubnetType: awsec2.SubnetType_PUBLIC}},
		// That would add a function, for a group that no task is in.
		RestrictDefaultSecurityGroup: new(false),
	})
	waive(vpc, "VPC7", "No port is open, so flow logs would mostly bill for the internet's refused scans.")
	cluster := awsecs.NewCluster(scope, new("Cluster"), &awsecs.ClusterProps{ClusterName: &g.name, Vpc: vpc})
	waive(cluster, "ECS4", "Container Insights would cost about as much as the task that it watches.")
	return cluster
}

const httpsPort = 443

// httpsOnly is a security group with no way in, and port 443 as its only way out.
func httpsOnly(scope constructs.Construct, vpc awsec2.IVpc) awsec2.SecurityGroup {
	group := awsec2.NewSecurityGroup(scope, new("Firewall"), &awsec2.SecurityGroupProps{Vpc: vpc, AllowAllOutbound: new(false)})
	group.AddEgressRule(awsec2.Peer_AnyIpv4(), awsec2.Port_HTTPS(), new("HTTPS"), nil)
	return group
}
