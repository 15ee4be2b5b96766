package iam

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
)

// statementsOf gathers all that applies to a role.
func (s *Stack) statementsOf(role Value) ([]statement, error) {
	documents, err := s.documentsOf(role)
	if err != nil {
		return nil, err
	}
	var statements []statement
	for _, document := range documents {
		parsed, err := s.parse(document)
		if err != nil {
			return nil, err
		}
		statements = append(statements, parsed...)
	}
	return statements, nil
}

func (s *Stack) documentsOf(role Value) ([]json.RawMessage, error) {
	var reference struct {
		GetAtt [2]string `json:"Fn::GetAtt"`
	}
	err := json.Unmarshal(role.RawMessage, &reference)
	id := reference.GetAtt[0]
	properties := s.Resources[id].Properties
	if err != nil || s.Resources[id].Type != "AWS::IAM::Role" {
		return nil, fmt.Errorf("the role %s is not understood", role.RawMessage)
	}
	if len(properties.ManagedPolicyArns) > 0 || properties.PermissionsBoundary != nil {
		return nil, fmt.Errorf("the managed policies of %s are not understood", id)
	}
	var documents []json.RawMessage
	for _, inline := range properties.Policies {
		documents = append(documents, inline.PolicyDocument)
	}
	for policy, r := range s.Resources {
		if r.Type == "AWS::IAM::RolePolicy" {
			return nil, fmt.Errorf("the type of %s is not understood", policy)
		}
		roles, err := s.resolveAll(r.Properties.Roles)
		if err != nil {
			return nil, err
		}
		if r.Properties.PolicyDocument != nil && slices.Contains(roles, s.Physical[id]) {
			documents = append(documents, r.Properties.PolicyDocument)
		}
	}
	return documents, nil
}

func (s *Stack) parse(document json.RawMessage) ([]statement, error) {
	var policy struct {
		Version   string
		Statement []struct {
			Sid, Effect string
			Action      list[string]
			Resource    list[Value]
			Condition   map[string]map[string]list[Value]
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(document))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&policy); err != nil {
		return nil, fmt.Errorf("a policy is not understood: %w", err)
	}
	var statements []statement
	for _, written := range policy.Statement {
		resources, err := s.resolveAll(written.Resource)
		if err != nil {
			return nil, err
		}
		parsed := statement{allow: written.Effect == "Allow", actions: written.Action, resources: resources}
		for operator, keys := range written.Condition {
			for key, values := range keys {
				resolved, err := s.resolveAll(values)
				if err != nil {
					return nil, err
				}
				c, err := newCondition(operator, key, resolved)
				if err != nil {
					return nil, err
				}
				parsed.conditions = append(parsed.conditions, c)
			}
		}
		statements = append(statements, parsed)
	}
	return statements, nil
}

// usedByLambda is what the service does with a function's role: writing its log and polling its queues.
func (s *Stack) usedByLambda(id string) ([]Use, error) {
	group, err := s.Resolve(s.Resources[id].Properties.LoggingConfig.LogGroup)
	if err != nil {
		return nil, fmt.Errorf("the log group: %w", err)
	}
	stream := ARN("logs", "log-group:"+group+":log-stream:any")
	uses := []Use{{Action: "logs:CreateLogStream", Resource: stream}, {Action: "logs:PutLogEvents", Resource: stream}}
	for _, r := range s.Resources {
		if r.Type != "AWS::Lambda::EventSourceMapping" {
			continue
		}
		ends, err := s.resolveAll([]Value{r.Properties.FunctionName, r.Properties.EventSourceArn})
		if err != nil {
			return nil, err
		}
		if ends[0] == s.Physical[id] {
			for _, action := range []string{"sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"} {
				uses = append(uses, Use{Action: action, Resource: ends[1]})
			}
		}
	}
	return uses, nil
}
