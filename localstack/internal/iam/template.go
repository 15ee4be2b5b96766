package iam

import (
	"encoding/json"
	"fmt"
	"path"
	"strings"
)

// The place in which emulators deploy.
const (
	Account = "000000000000"
	Region  = "us-east-1"
)

// ARN names a resource of a regional service.
func ARN(service, resource string) string {
	return "arn:aws:" + service + ":" + Region + ":" + Account + ":" + resource
}

// Stack is a synthesized template and what a deployment made of it.
type Stack struct {
	Name      string `json:"-"`
	Resources map[string]Resource
	// Physical maps logical ids to physical ones.
	Physical map[string]string `json:"-"`
}

// Resource is an entry of a template, with the properties that bear on rights and prices.
type Resource struct {
	Type       string
	Properties struct {
		MemorySize                         int
		Role, FunctionName, EventSourceArn Value
		TaskRoleArn                        Value
		LoggingConfig                      struct{ LogGroup Value }

		Roles, ManagedPolicyArns list[Value]
		PermissionsBoundary      *Value
		PolicyDocument           json.RawMessage
		Policies                 []struct{ PolicyDocument json.RawMessage }
	}
}

// Value is a string or an intrinsic function that gives one.
type Value struct{ json.RawMessage }

// list is what IAM lets a policy write as one item or as many.
type list[T any] []T

func (l *list[T]) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		data = fmt.Appendf(nil, "[%s]", data)
	}
	return json.Unmarshal(data, (*[]T)(l))
}

// Resolve evaluates a value as CloudFormation would.
func (s *Stack) Resolve(v Value) (string, error) {
	var text string
	if json.Unmarshal(v.RawMessage, &text) == nil {
		return text, nil
	}
	var call struct {
		Ref    string
		Sub    string            `json:"Fn::Sub"`
		GetAtt []string          `json:"Fn::GetAtt"`
		Join   []json.RawMessage `json:"Fn::Join"`
	}
	err := json.Unmarshal(v.RawMessage, &call)
	switch {
	case err != nil:
	case call.Ref != "":
		return s.ref(call.Ref)
	case call.Sub != "":
		return strings.NewReplacer("${AWS::AccountId}", Account, "${AWS::Region}", Region).Replace(call.Sub), nil
	case len(call.GetAtt) == 2 && call.GetAtt[1] == "Arn":
		return s.arn(call.GetAtt[0])
	case len(call.Join) == 2:
		var parts []Value
		if json.Unmarshal(call.Join[0], &text) == nil && json.Unmarshal(call.Join[1], &parts) == nil {
			resolved, err := s.resolveAll(parts)
			return strings.Join(resolved, text), err
		}
	}
	return "", fmt.Errorf("the value %s is not understood", v.RawMessage)
}

func (s *Stack) resolveAll(values []Value) ([]string, error) {
	texts := make([]string, len(values))
	for i, v := range values {
		var err error
		if texts[i], err = s.Resolve(v); err != nil {
			return nil, err
		}
		if strings.Contains(texts[i], "${") {
			return nil, fmt.Errorf("the variable in %s is not understood", texts[i])
		}
	}
	return texts, nil
}

func (s *Stack) ref(id string) (string, error) {
	pseudo := map[string]string{"AWS::Partition": "aws", "AWS::Region": Region, "AWS::AccountId": Account, "AWS::StackName": s.Name}
	for _, known := range []map[string]string{pseudo, s.Physical} {
		if value, ok := known[id]; ok {
			return value, nil
		}
	}
	return "", fmt.Errorf("the reference to %s is not understood", id)
}

func (s *Stack) arn(id string) (string, error) {
	name, err := s.ref(id)
	switch kind := s.Resources[id].Type; kind {
	case "AWS::S3::Bucket":
		return "arn:aws:s3:::" + name, err
	case "AWS::IAM::Role":
		return "arn:aws:iam::" + Account + ":role/" + name, err
	case "AWS::DynamoDB::Table", "AWS::DynamoDB::GlobalTable":
		return ARN("dynamodb", "table/"+name), err
	case "AWS::SQS::Queue":
		return ARN("sqs", path.Base(name)), err
	case "AWS::Lambda::Function":
		return ARN("lambda", "function:"+name), err
	case "AWS::StepFunctions::StateMachine":
		return name, err
	case "AWS::Logs::LogGroup":
		return ARN("logs", "log-group:"+name+":*"), err
	default:
		return "", fmt.Errorf("the ARN of %s, of type %q, is not understood", id, kind)
	}
}
