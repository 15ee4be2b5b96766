// Package iam holds a function's calls against the role that a template gives it, which emulators
// do not. It knows a small part of the policy language, and anything else is an error.
package iam

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Use is one permission that a call needs.
type Use struct {
	Action, Resource string
	// Context holds the condition keys that AWS would set.
	Context map[string][]string
}

// The condition keys that a [Use] carries wherever AWS would set them.
const (
	LeadingKeys        = "dynamodb:LeadingKeys"
	EnclosingOperation = "dynamodb:EnclosingOperation"
	Prefix             = "s3:prefix"
	Cluster            = "ecs:cluster"
	PassedToService    = "iam:PassedToService"
)

// Findings is where a role and its uses disagree. Each entry is an action and a resource.
type Findings struct{ Denied, UnusedWrites []string }

// Check evaluates uses against the role of the function with the given logical id.
func (s *Stack) Check(function string, uses []Use) (Findings, error) {
	implied, err := s.usedByLambda(function)
	if err != nil {
		return Findings{}, err
	}
	return s.checkRole(s.Resources[function].Properties.Role, slices.Concat(uses, implied))
}

// CheckTask is [Stack.Check] for a task definition.
func (s *Stack) CheckTask(definition string, uses []Use) (Findings, error) {
	return s.checkRole(s.Resources[definition].Properties.TaskRoleArn, uses)
}

func (s *Stack) checkRole(role Value, uses []Use) (Findings, error) {
	statements, err := s.statementsOf(role)
	if err != nil {
		return Findings{}, err
	}
	var f Findings
	for _, use := range uses {
		if !allowed(statements, use) {
			f.Denied = append(f.Denied, use.Action+" on "+use.Resource)
		}
	}
	for _, granted := range statements {
		f.UnusedWrites = append(f.UnusedWrites, granted.unusedWrites(uses)...)
	}
	slices.Sort(f.Denied)
	slices.Sort(f.UnusedWrites)
	return Findings{slices.Compact(f.Denied), slices.Compact(f.UnusedWrites)}, nil
}

type statement struct {
	allow              bool
	actions, resources []string
	conditions         []condition
}

func allowed(statements []statement, use Use) (allowed bool) {
	for _, s := range statements {
		if s.covers(use) {
			if !s.allow {
				return false
			}
			allowed = true
		}
	}
	return allowed
}

func (s statement) covers(use Use) bool {
	return slices.ContainsFunc(s.actions, func(a string) bool { return like(strings.ToLower(a), strings.ToLower(use.Action)) }) &&
		slices.ContainsFunc(s.resources, func(r string) bool { return like(r, use.Resource) }) &&
		!slices.ContainsFunc(s.conditions, func(c condition) bool { return !c.holds(use) })
}

// read matches actions to which AWS gives the access level List or Read, as it does to calling a model.
var read = regexp.MustCompile(`:(Get|BatchGet|List|Describe|Query$|Scan$|ConditionCheckItem$)|^bedrock:InvokeModel(WithResponseStream)?$`)

// unusedWrites judges each action on each resource by itself. A wildcard action always counts, as
// no set of calls can show that all it grants is needed.
func (s statement) unusedWrites(uses []Use) (unused []string) {
	for _, action := range s.actions {
		if !s.allow || read.MatchString(action) {
			continue
		}
		for _, resource := range s.resources {
			single := statement{actions: []string{action}, resources: []string{resource}, conditions: s.conditions}
			if strings.ContainsAny(action, "*?") || !slices.ContainsFunc(uses, single.covers) {
				unused = append(unused, action+" on "+resource)
			}
		}
	}
	return unused
}

type condition struct {
	key     string
	forAll  bool
	matches func(value string) bool
}

func newCondition(operator, key string, values []string) (condition, error) {
	if !slices.Contains([]string{LeadingKeys, EnclosingOperation, Prefix, Cluster, PassedToService}, key) {
		return condition{}, fmt.Errorf("the condition key %s is not understood", key)
	}
	c := condition{key: key, forAll: strings.HasPrefix(operator, "ForAllValues:")}
	switch operator {
	case "StringEquals", "ForAllValues:StringEquals", "ForAnyValue:StringEquals":
		c.matches = func(value string) bool { return slices.Contains(values, value) }
	case "StringLike", "ForAllValues:StringLike", "ForAnyValue:StringLike":
		c.matches = func(value string) bool {
			return slices.ContainsFunc(values, func(pattern string) bool { return like(pattern, value) })
		}
	default:
		return condition{}, fmt.Errorf("the condition operator %s is not understood", operator)
	}
	return c, nil
}

func (c condition) holds(use Use) bool {
	if c.forAll {
		return !slices.ContainsFunc(use.Context[c.key], func(value string) bool { return !c.matches(value) })
	}
	return slices.ContainsFunc(use.Context[c.key], c.matches)
}

var wildcards = strings.NewReplacer(`\*`, `.*`, `\?`, `.`)

// like matches as IAM does: a star crosses slashes and colons.
func like(pattern, text string) bool {
	if !strings.ContainsAny(pattern, "*?") {
		return pattern == text
	}
	return regexp.MustCompile(`(?s)^` + wildcards.Replace(regexp.QuoteMeta(pattern)) + `$`).MatchString(text)
}
