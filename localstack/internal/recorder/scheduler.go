package recorder

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/spiny-gateway/spiny/localstack/internal/iam"
)

// scheduler notes no price: only a schedule's firing has one.
func scheduler(c *Call, x exchange) error {
	name, ok := strings.CutPrefix(x.URL.Path, "/schedules/")
	arn := func(group string) string {
		return iam.ARN("scheduler", "schedule/"+cmp.Or(group, "default")+"/"+name)
	}
	switch {
	case ok && x.Method == http.MethodPost:
		var input struct {
			GroupName string
			Target    struct{ RoleArn string }
		}
		if err := json.Unmarshal(x.body, &input); err != nil {
			return err
		}
		c.Operation = "CreateSchedule"
		c.needs("scheduler:CreateSchedule", arn(input.GroupName))
		c.needs("iam:PassRole", input.Target.RoleArn)
	case ok && x.Method == http.MethodDelete:
		c.Operation = "DeleteSchedule"
		c.needs("scheduler:DeleteSchedule", arn(x.URL.Query().Get("groupName")))
	}
	return nil
}
