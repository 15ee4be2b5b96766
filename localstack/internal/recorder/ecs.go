package recorder

import (
	"encoding/json"
	"path"

	"github.com/spiny-gateway/spiny/localstack/internal/iam"
)

// ecs notes no price: a task has one, and a call does not.
func (r *Recorder) ecs(c *Call, x exchange) error {
	var input struct {
		Cluster, Family, TaskDefinition, Task string
		TaskRoleArn, ExecutionRoleArn         string
		Tasks                                 []string
		Tags                                  []json.RawMessage
	}
	if err := json.Unmarshal(x.body, &input); err != nil || len(input.Tags) > 0 {
		return err // Tags need a further permission, so a call with them stays unknown.
	}
	cluster := path.Base(input.Cluster)
	inCluster := func(resource string) {
		c.Uses = append(c.Uses, iam.Use{
			Action: "ecs:" + c.Operation, Resource: resource,
			Context: map[string][]string{iam.Cluster: {iam.ARN("ecs", "cluster/"+cluster)}},
		})
	}
	switch c.Operation {
	case "RegisterTaskDefinition":
		c.needs("ecs:RegisterTaskDefinition", iam.ARN("ecs", "task-definition/"+input.Family+":*"))
		c.passesToTasks(input.TaskRoleArn, input.ExecutionRoleArn)
	case "DescribeTaskDefinition":
		c.needs("ecs:DescribeTaskDefinition", "*")
	case "RunTask":
		inCluster(iam.ARN("ecs", "task-definition/"+path.Base(input.TaskDefinition)))
		c.passesToTasks(r.TaskRoles...)
	case "ListTasks":
		inCluster("*")
	case "StopTask", "DescribeTasks":
		for _, task := range append(input.Tasks, input.Task) {
			if task != "" {
				inCluster(iam.ARN("ecs", "task/"+cluster+"/"+path.Base(task)))
			}
		}
	}
	return nil
}

func (c *Call) passesToTasks(roles ...string) {
	for _, role := range roles {
		if role != "" {
			c.Uses = append(c.Uses, iam.Use{
				Action: "iam:PassRole", Resource: role, Context: map[string][]string{iam.PassedToService: {"ecs-tasks.amazonaws.com"}},
			})
		}
	}
}
