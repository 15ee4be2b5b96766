package ecsmock

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf8"
)

const running, stopped = "RUNNING", "STOPPED"

var (
	familyName = regexp.MustCompile(`^[\w-]{1,255}$`)
	imageName  = regexp.MustCompile(`^[\w:./#@-]{1,255}$`)
	starter    = regexp.MustCompile(`^[\w/-]{0,128}$`)
	// memories are the sizes in MiB that go with each size of CPU.
	memories = map[string][]int{
		"256": {512, 1024, 2048}, "512": {1024, 2048, 3072, 4096}, "1024": {2048, 3072, 4096, 5120, 6144, 7168, 8192},
	}
)

type definition struct {
	Family, NetworkMode, CPU, Memory, ExecutionRoleARN string
	Volumes                                            []struct{ Name string }
	ContainerDefinitions                               []container
}

type container struct {
	Name, Image         string
	Essential           bool
	EntryPoint, Command []string
	Environment         []struct{ Name, Value string }
	MountPoints         []struct {
		SourceVolume, ContainerPath string
		ReadOnly                    bool
	}
}

type request struct {
	Cluster, TaskDefinition, ClientToken, Group, StartedBy, Task, Reason string
	Tasks                                                                []string
	Overrides                                                            json.RawMessage
	NetworkConfiguration                                                 struct {
		AwsvpcConfiguration struct{ Subnets, SecurityGroups []string }
	}
}

type failure struct {
	ARN    string `json:"arn,omitempty"`
	Reason string `json:"reason"`
}

type taskList struct {
	Tasks    []*task   `json:"tasks"`
	Failures []failure `json:"failures"`
}

func (s *Server) register(body []byte) (any, error) {
	var d definition
	if err := json.Unmarshal(body, &d); err != nil {
		return nil, invalid("%v", err)
	}
	memory, _ := strconv.Atoi(d.Memory)
	var problem string
	switch {
	case len(body) > 64<<10:
		problem = "A task definition may have 64 KiB."
	case !familyName.MatchString(d.Family):
		problem = "Family contains invalid characters."
	case d.NetworkMode != "awsvpc":
		problem = "Fargate only supports network mode awsvpc."
	case !slices.Contains(memories[d.CPU], memory):
		problem = "No Fargate configuration exists for given values."
	case d.ExecutionRoleARN == "":
		problem = "Fargate requires an execution role to support log driver awslogs."
	case !slices.ContainsFunc(d.ContainerDefinitions, func(c container) bool { return c.Essential }):
		problem = "A task definition needs an essential container."
	case slices.ContainsFunc(d.ContainerDefinitions, func(c container) bool { return !imageName.MatchString(c.Image) }):
		problem = "Container.image contains invalid characters."
	}
	if problem != "" {
		return nil, &refusal{"ClientException", problem}
	}
	arn := fmt.Sprintf("%stask-definition/%s:%d", arnPrefix, d.Family, len(s.definitions)+1)
	s.definitions[arn] = d
	return map[string]map[string]string{"taskDefinition": {"taskDefinitionArn": arn}}, nil
}

func (s *Server) run(in request, body string) (any, error) {
	d, defined := s.definitions[in.TaskDefinition]
	network := in.NetworkConfiguration.AwsvpcConfiguration
	var overrides struct{ ContainerOverrides []container }
	switch {
	case !defined:
		return nil, &refusal{"ClientException", "TaskDefinition not found."}
	case utf8.RuneCount(in.Overrides) > 8192:
		return nil, invalid("Container Overrides length must be at most 8192")
	case len(in.Overrides) > 0 && json.Unmarshal(in.Overrides, &overrides) != nil:
		return nil, invalid("The overrides are malformed.")
	case len(in.ClientToken) > 64, len(in.Group) > 255, !starter.MatchString(in.StartedBy):
		return nil, invalid("clientToken, group or startedBy is too long or malformed.")
	case len(network.Subnets) == 0, len(network.Subnets) > 16, len(network.SecurityGroups) > 5:
		return nil, invalid("A task needs 1 to 16 subnets and at most 5 security groups.")
	}
	if i := slices.IndexFunc(s.tasks, func(t *task) bool { return t.clientToken == in.ClientToken }); i >= 0 {
		if s.tasks[i].request != body {
			return nil, &refusal{"ConflictException", "The client token was used with other parameters."}
		}
		return taskList{Tasks: s.tasks[i : i+1]}, nil
	}
	if reason := s.failure; reason != "" {
		s.failure = ""
		return taskList{Failures: []failure{{Reason: reason}}}, nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	t := &task{
		TaskARN: fmt.Sprintf("%stask/%s/%032x", arnPrefix, s.options.Cluster, len(s.tasks)), Group: in.Group, StartedBy: in.StartedBy,
		DesiredStatus: running, LastStatus: running,
		clientToken: in.ClientToken, request: body, overrides: overrides.ContainerOverrides, kill: cancel,
	}
	s.tasks = append(s.tasks, t)
	dir := s.t.TempDir()
	s.running.Go(func() {
		reason := s.execute(ctx, t, d, dir)
		s.mu.Lock()
		defer s.mu.Unlock()
		t.stop(reason)
		t.LastStatus = stopped
	})
	if s.dropAnswer {
		s.dropAnswer = false
		return nil, errors.New("the answer was lost")
	}
	return taskList{Tasks: []*task{t}}, nil
}

func (s *Server) find(arn string) *task {
	if i := slices.IndexFunc(s.tasks, func(t *task) bool { return t.TaskARN == arn }); i >= 0 {
		return s.tasks[i]
	}
	return nil
}

// describe lags as ECS does: each task is missing the first time that it is asked for.
func (s *Server) describe(in request) (any, error) {
	if len(in.Tasks) == 0 || len(in.Tasks) > 100 {
		return nil, invalid("Tasks must have 1 to 100 entries.")
	}
	var out taskList
	for _, arn := range in.Tasks {
		t := s.find(arn)
		if t != nil && t.known {
			out.Tasks = append(out.Tasks, t)
			continue
		}
		if t != nil {
			t.known = true
		}
		out.Failures = append(out.Failures, failure{arn, "MISSING"})
	}
	return out, nil
}

func (s *Server) stop(in request) (any, error) {
	t := s.find(in.Task)
	if t == nil {
		return nil, invalid("The referenced task was not found.")
	}
	if utf8.RuneCountInString(in.Reason) > 255 {
		return nil, invalid("A reason may have 255 characters.")
	}
	t.stop(in.Reason)
	return map[string]*task{"task": t}, nil
}

func (s *Server) list(in request) map[string][]string {
	arns := []string{}
	for _, t := range s.tasks {
		if t.DesiredStatus == running && (in.StartedBy == "" || in.StartedBy == t.StartedBy) {
			arns = append(arns, t.TaskARN)
		}
	}
	return map[string][]string{"taskArns": arns}
}
