package recorder

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestCallsAreTranslatedToActionsAndUnits(t *testing.T) {
	emulator := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "missing") {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprintf(w, `{"Item": {"v": {"S": %q}}, "Parameter": {"Type": "SecureString"}}`, strings.Repeat("x", 5000))
	}))
	defer emulator.Close()
	r := New(&url.URL{Scheme: "http", Host: emulator.Listener.Addr().String()})
	r.TaskRoles = []string{"role/r"}
	const key = `"TableName": "t", "Key": {"pk": {"S": "a"}}`
	large := `"TableName": "t", "Item": {"pk": {"S": "a"}, "v": {"S": "` + strings.Repeat("x", 2500) + `"}}`

	for _, c := range []struct{ service, request, body, want string }{
		{"dynamodb", "POST / GetItem", "{" + key + "}", "2 dynamodb:GetItem table/t"},
		{"dynamodb", "POST / PutItem", "{" + large + "}", "3 dynamodb:PutItem table/t"},
		{
			"dynamodb", "POST / TransactWriteItems", `{"TransactItems": [{"Delete": {` + key + `}}, {"ConditionCheck": {"TableName": "u"}}]}`,
			"8 dynamodb:DeleteItem table/t dynamodb:ConditionCheckItem table/u",
		},
		{"s3", "GET /b/missing -", "", "1 s3:GetObject b/missing s3:ListBucket b"},
		{"s3", "PUT /b/a/k?x-id=PutObject -", "", "1 s3:PutObject b/a/k s3:GetObject b/a/k"},
		{"sqs", "POST / SendMessageBatch", `{"QueueUrl": "http://127.0.0.1/0/q"}`, "1 sqs:SendMessage q"},
		{"ssm", "POST / GetParameter", `{"Name": "/a/b", "WithDecryption": true}`, "1 ssm:GetParameter parameter/a/b"},
		{"ecs", "POST / RunTask", `{"cluster": "c", "taskDefinition": "arn:task-definition/f"}`, "0 ecs:RunTask task-definition/f iam:PassRole role/r"},
		{"ecs", "POST / StopTask", `{"cluster": "arn:cluster/c", "task": "1"}`, "0 ecs:StopTask task/c/1"},
		{"ecs", "POST / RunTask", `{"tags": [{}]}`, "unknown"},
		{"s3", "PUT /b/k?tagging -", "", "unknown"},
		{"dynamodb", "POST / Scan", "{}", "unknown"},
		{"sts", "POST / -", "", "unknown"},
	} {
		words := strings.Fields(c.request)
		request := httptest.NewRequestWithContext(t.Context(), words[0], words[1], strings.NewReader(c.body))
		request.Header = http.Header{"Authorization": {"key/" + c.service + "/aws4_request"}, "X-Amz-Target": {"API." + words[2]}, "If-Match": {"tag"}}
		r.For("function").ServeHTTP(httptest.NewRecorder(), request)

		call := r.Calls()[len(r.Calls())-1]
		got := fmt.Sprint(call.Units)
		for _, use := range call.Uses {
			got += " " + use.Action + " " + use.Resource[strings.LastIndex(use.Resource, ":")+1:]
		}
		if call.Err != nil {
			got = "unknown"
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s %s (-want +got):\n%s", c.service, c.request, diff)
		}
	}
}
