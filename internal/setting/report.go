package setting

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Kind says what sort of trouble a finding is.
type Kind string

// The kinds. Every error is KindInvalid.
const (
	// KindSecurity is a setting that may expose more than its author meant to.
	KindSecurity Kind = "security"
	// KindDisabled is an account, model or binding that will not work.
	KindDisabled Kind = "disabled"
	// KindBudget marks a spend cap that does not hold as it reads.
	KindBudget Kind = "budget"
	// KindInvalid is a value that cannot be taken as written.
	KindInvalid Kind = "invalid"
	// KindUnset is a value that needs an environment variable.
	KindUnset Kind = "unset"
	// KindUnknown is a key that neither Spiny nor OpenClaw is known to have.
	KindUnknown Kind = "unknown"
	// KindUnsupported is a setting of OpenClaw's that Spiny lacks.
	KindUnsupported Kind = "unsupported"
)

var kindsByUrgency = []Kind{KindSecurity, KindDisabled, KindBudget, KindInvalid, KindUnset, KindUnknown, KindUnsupported}

// Finding is one error or warning. It never holds a credential.
type Finding struct {
	// Path leads to the key, as in agents.list[0].id. It is empty if the whole file is meant.
	Path    string `json:"path"`
	Line    int    `json:"line"`
	Message string `json:"message"`
	Column  int    `json:"column"`
	File    string `json:"file"`
	Kind    Kind   `json:"kind"`
}

// String returns "file:line:column: path: message", less the parts that are unknown.
func (f Finding) String() string {
	where := f.File
	if f.Line > 0 {
		where = json5.Pos{File: f.File, Line: f.Line, Column: f.Column}.String()
	}
	parts := slices.DeleteFunc([]string{where, f.Path, f.Message}, func(s string) bool { return s == "" })
	return strings.Join(parts, ": ")
}

// Report is all that loading found. Warnings are ordered by urgency, then by place.
type Report struct {
	Errors   []Finding `json:"errors"`
	Warnings []Finding `json:"warnings"`
}

// MarshalJSON writes empty lists as [], never as null.
func (r Report) MarshalJSON() ([]byte, error) {
	type plain Report
	return json.Marshal(plain{append([]Finding{}, r.Errors...), append([]Finding{}, r.Warnings...)})
}

// Err returns the errors, one to a line, or nil if there are none.
func (r Report) Err() error {
	var errs []error
	for _, finding := range r.Errors {
		errs = append(errs, errors.New(finding.String()))
	}
	return errors.Join(errs...)
}

// Summary condenses the warnings into at most nine lines for start-up, the most urgent first.
func (r Report) Summary() []string {
	const maxSpelledOut, maxExamples = 5, 3
	titles := map[Kind]string{
		KindUnset:       "values that need an unset variable",
		KindUnknown:     "unknown keys",
		KindUnsupported: "unsupported settings",
	}
	var lines []string
	grouped := map[Kind][]string{}
	for _, warning := range r.Warnings {
		if titles[warning.Kind] != "" {
			grouped[warning.Kind] = append(grouped[warning.Kind], warning.Path)
		} else if len(lines) < maxSpelledOut {
			lines = append(lines, Finding{Path: cmp.Or(warning.Path, warning.File), Message: warning.Message}.String())
		}
	}
	allSpelledOut := len(lines) == len(r.Warnings)
	for _, kind := range kindsByUrgency {
		if paths := grouped[kind]; len(paths) > 0 {
			lines = append(lines, "ignored "+titles[kind]+": "+Enumerate(paths, maxExamples, func(path string) string { return path }))
		}
	}
	if !allSpelledOut {
		lines = append(lines, "run `spiny config validate` to see every warning with its line")
	}
	return lines
}

// Enumerate names the first few items and counts the rest.
func Enumerate[T any](items []T, shown int, name func(T) string) string {
	var names []string
	for _, item := range items[:min(len(items), shown)] {
		names = append(names, name(item))
	}
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(items)-shown)
	}
	return strings.Join(names, ", ")
}

// findings collects a report. An inherited setting is decoded once for each heir, so repeats are dropped.
type findings struct {
	all    Report
	seen   map[Finding]bool
	Failed bool
}

// Fail records an error.
func (f *findings) Fail(at Place, err error) {
	if syntax, ok := errors.AsType[*json5.Error](err); ok {
		at.Pos, err = syntax.Pos, errors.New(syntax.Message)
	}
	f.Failed = true
	f.add(&f.all.Errors, KindInvalid, at, err.Error())
}

// Warn records a warning.
func (f *findings) Warn(kind Kind, at Place, message string) {
	f.add(&f.all.Warnings, kind, at, message)
}

func (f *findings) add(list *[]Finding, kind Kind, at Place, message string) {
	finding := Finding{Path: at.Path, Line: at.Pos.Line, Column: at.Pos.Column, File: at.Pos.File, Kind: kind, Message: message}
	if f.seen == nil {
		f.seen = map[Finding]bool{}
	}
	if !f.seen[finding] {
		f.seen[finding] = true
		*list = append(*list, finding)
	}
}

// Report masks last, when every credential is known, since one may be pasted into any field.
func (f *findings) Report(redactor secret.Redactor) Report {
	for _, list := range [][]Finding{f.all.Errors, f.all.Warnings} {
		for i := range list {
			list[i].Path, list[i].Message = redactor.Redact(list[i].Path), redactor.Redact(list[i].Message)
		}
		slices.SortStableFunc(list, func(a, b Finding) int {
			urgency := slices.Index(kindsByUrgency, a.Kind) - slices.Index(kindsByUrgency, b.Kind)
			return cmp.Or(urgency, strings.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column)
		})
	}
	return f.all
}
