package stack

// Sandbox is what a sandbox's task is made of. The runner registers a task definition for each
// image, in a family that starts with [SandboxFamily].
type Sandbox struct {
	Cluster       string   `json:"cluster"`
	Subnets       []string `json:"subnets"`
	SecurityGroup string   `json:"securityGroup"`
	// TaskRole is open to commands. It may read Worker and nothing else.
	TaskRole      string `json:"taskRole"`
	ExecutionRole string `json:"executionRole"`
	LogGroup      string `json:"logGroup"`
	// Architecture is ARM64 or X86_64.
	Architecture string `json:"architecture"`
	// Worker is the s3:// address of the worker program, which SupplyImage, an image of the AWS
	// command line, copies into the task.
	Worker      string `json:"worker"`
	SupplyImage string `json:"supplyImage"`
	// Broker is the URL of the sandbox function. Only the runner needs it.
	Broker string `json:"broker,omitempty"`
}

// SandboxFamily starts the family of every sandbox's task definition.
func SandboxFamily(stack string) string { return stack + "-sandbox-" }

// SandboxStartedBy marks the tasks of sandboxes, in ECS's lists and events.
const SandboxStartedBy = "spiny-sandbox"
