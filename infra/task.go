package main

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"
	"github.com/aws/aws-cdk-go/awscdk/v2/awss3assets"
	"github.com/aws/jsii-runtime-go"
)

const (
	// cliImage has the AWS CLI, a shell and the root certificates, for both architectures.
	cliImage = "public.ecr.aws/aws-cli/aws-cli:2.27.0"

	binaryVolume = "binary"
	binaryFolder = "/opt/spiny"
	// taskBinary is where [supplyBinary] puts the binary.
	taskBinary = binaryFolder + "/run"
)

func (a architecture) onFargate() *awsecs.RuntimePlatform {
	return &awsecs.RuntimePlatform{
		CpuArchitecture: awsecs.CpuArchitecture_Of(new(a.inECS())), OperatingSystemFamily: awsecs.OperatingSystemFamily_LINUX(),
	}
}

func (a architecture) inECS() string {
	if a == amd64 {
		return "X86_64"
	}
	return "ARM64"
}

// supplyBinary gives a container of any image a static binary, so that no image is built. A first
// container copies it into a volume, in the task's role, which therefore needs [readAsset].
func supplyBinary(to awsecs.ContainerDefinition, binary awss3assets.Asset, logs awsecs.LogDriver) {
	task := to.TaskDefinition()
	task.AddVolume(&awsecs.Volume{Name: new(binaryVolume)})
	fetch := task.AddContainer(new("fetch"), &awsecs.ContainerDefinitionOptions{
		Image:      awsecs.ContainerImage_FromRegistry(new(cliImage), nil),
		Essential:  new(false),
		EntryPoint: jsii.Strings("sh", "-c", `aws s3 cp --only-show-errors "$0" "$1" && chmod 555 "$1"`),
		Command:    &[]*string{binary.S3ObjectUrl(), new(taskBinary)},
		Logging:    logs,
	})
	fetch.AddMountPoints(&awsecs.MountPoint{SourceVolume: new(binaryVolume), ContainerPath: new(binaryFolder), ReadOnly: new(false)})
	to.AddMountPoints(&awsecs.MountPoint{SourceVolume: new(binaryVolume), ContainerPath: new(binaryFolder), ReadOnly: new(true)})
	to.AddContainerDependencies(&awsecs.ContainerDependency{Container: fetch, Condition: awsecs.ContainerDependencyCondition_SUCCESS})
}

// readAsset allows one object, where the CDK's grant allows every stack's assets.
func readAsset(asset awss3assets.Asset) grant {
	return grant{actions: []string{"s3:GetObject"}, resources: []*string{asset.Bucket().ArnForObjects(asset.S3ObjectKey())}}
}
