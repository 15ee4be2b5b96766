package iam

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const (
	logging = `{"Effect": "Allow", "Action": ["logs:CreateLogStream", "logs:PutLogEvents"], "Resource": {"Fn::GetAtt": ["Log", "Arn"]}}`
	polling = `{"Effect": "Allow", "Action": ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"],
		"Resource": {"Fn::GetAtt": ["Queue", "Arn"]}}`
	spilling = `{"Effect": "Allow", "Action": "s3:PutObject", "Resource": {"Fn::Join": ["", [{"Fn::GetAtt": ["Bucket", "Arn"]}, "/spill/*"]]}}`
	posting  = `{"Effect": "Allow", "Action": "dynamodb:PutItem", "Resource": "*",
		"Condition": {"ForAllValues:StringLike": {"dynamodb:LeadingKeys": ["mail/*"]}}}`
)

func stackWith(t *testing.T, statements ...string) *Stack {
	t.Helper()
	s := &Stack{Physical: map[string]string{
		"Function": "function", "Role": "role", "Log": "log", "Bucket": "bucket", "Queue": "http://127.0.0.1/0/queue",
	}}
	err := json.Unmarshal(fmt.Appendf(nil, `{"Resources": {
		"Function": {"Type": "AWS::Lambda::Function",
			"Properties": {"Role": {"Fn::GetAtt": ["Role", "Arn"]}, "LoggingConfig": {"LogGroup": {"Ref": "Log"}}}},
		"Mapping": {"Type": "AWS::Lambda::EventSourceMapping",
			"Properties": {"FunctionName": {"Ref": "Function"}, "EventSourceArn": {"Fn::GetAtt": ["Queue", "Arn"]}}},
		"Role": {"Type": "AWS::IAM::Role", "Properties": {"Policies": [{"PolicyDocument": {"Statement": [%s]}}]}},
		"Policy": {"Type": "AWS::IAM::Policy", "Properties": {"Roles": [{"Ref": "Role"}], "PolicyDocument": {"Statement": [%s]}}},
		"Others": {"Type": "AWS::IAM::Policy",
			"Properties": {"Roles": ["other"], "PolicyDocument": {"Statement": [{"Effect": "Allow", "Action": "*", "Resource": "*"}]}}},
		"Log": {"Type": "AWS::Logs::LogGroup"}, "Bucket": {"Type": "AWS::S3::Bucket"}, "Queue": {"Type": "AWS::SQS::Queue"}
	}}`, logging, strings.Join(statements, ",")), s)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestCheckFailsBothWays(t *testing.T) {
	put := func(key string) Use { return Use{Action: "s3:PutObject", Resource: "arn:aws:s3:::bucket/" + key} }
	post := func(partition string) Use {
		return Use{Action: "dynamodb:PutItem", Resource: "table", Context: map[string][]string{LeadingKeys: {partition}}}
	}
	queue := " on " + ARN("sqs", "queue")
	for name, c := range map[string]struct {
		statements []string
		uses       []Use
		want       Findings
	}{
		"exact fit": {[]string{polling, spilling, posting}, []Use{put("spill/a/b"), post("mail/a")}, Findings{}},
		"another prefix": {
			[]string{polling, spilling}, []Use{put("spill/a"), put("config")},
			Findings{Denied: []string{"s3:PutObject on arn:aws:s3:::bucket/config"}},
		},
		"unmet condition": {
			[]string{polling, posting}, []Use{post("mail/a"), post("sessions/a")},
			Findings{Denied: []string{"dynamodb:PutItem on table"}},
		},
		"explicit denial": {
			[]string{polling, spilling, `{"Effect": "Deny", "Action": "s3:*", "Resource": "*"}`}, []Use{put("spill/a")},
			Findings{Denied: []string{"s3:PutObject on arn:aws:s3:::bucket/spill/a"}},
		},
		"mapping without rights": {
			nil, nil,
			Findings{Denied: []string{"sqs:DeleteMessage" + queue, "sqs:GetQueueAttributes" + queue, "sqs:ReceiveMessage" + queue}},
		},
		"unused write": {[]string{polling, spilling}, nil, Findings{UnusedWrites: []string{"s3:PutObject on arn:aws:s3:::bucket/spill/*"}}},
		"unused read":  {[]string{polling, `{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}`}, nil, Findings{}},
		"unused resource of a used write": {
			[]string{polling, `{"Effect": "Allow", "Action": "s3:PutObject", "Resource": ["*/a", "*/b"]}`}, []Use{put("a")},
			Findings{UnusedWrites: []string{"s3:PutObject on */b"}},
		},
		"wildcard write": {
			[]string{polling, `{"Effect": "Allow", "Action": "s3:Put*", "Resource": "*"}`}, []Use{put("a")},
			Findings{UnusedWrites: []string{"s3:Put* on *"}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := stackWith(t, c.statements...).Check("Function", c.uses)
			if diff := cmp.Diff(c.want, got); err != nil || diff != "" {
				t.Errorf("error %v; findings (-want +got):\n%s", err, diff)
			}
		})
	}
}

func TestWhatIsNotUnderstoodIsAnError(t *testing.T) {
	for _, rest := range []string{
		`"NotResource": "*"`,
		`"Resource": {"Fn::ImportValue": "elsewhere"}`,
		`"Resource": {"Ref": "Missing"}`,
		`"Resource": "arn:aws:s3:::${aws:username}"`,
		`"Resource": "*", "Condition": {"StringEquals": {"aws:SourceVpc": "a"}}`,
		`"Resource": "*", "Condition": {"StringNotLike": {"s3:prefix": "a"}}`,
	} {
		_, err := stackWith(t, `{"Effect": "Allow", "Action": "s3:GetObject", `+rest+`}`).Check("Function", nil)
		if err == nil || !strings.Contains(err.Error(), "not understood") {
			t.Errorf("%s: error %v", rest, err)
		}
	}
}
