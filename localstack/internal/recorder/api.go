package recorder

import (
	"strings"

	"github.com/spiny-gateway/spiny/localstack/internal/iam"
)

// manageConnection takes the API's id from the first label of the host.
func manageConnection(c *Call, x exchange) {
	api, _, _ := strings.Cut(x.Host, ".")
	if stage, id, ok := strings.Cut(x.URL.Path, "/@connections/"); ok {
		c.needs("execute-api:ManageConnections", iam.ARN("execute-api", api+stage+"/"+x.Method+"/@connections/"+id))
	}
}

func invoke(c *Call, x exchange) {
	if name, ok := strings.CutSuffix(strings.TrimPrefix(x.URL.Path, "/2015-03-31/functions/"), "/invocations"); ok {
		c.needs("lambda:InvokeFunction", iam.ARN("lambda", "function:"+name))
	}
}
