package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/jsii-runtime-go"
	"github.com/google/go-cmp/cmp"
)

// The stack is synthesized with no setting, with the connector, and with every other one changed.
// The last is the first with a sandbox's task definition added.
var standard, connected, custom, tasked template

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "spiny-infra")
	if err == nil {
		standard, err = synthesize(filepath.Join(dir, "standard"), nil)
	}
	if err == nil {
		custom, err = synthesize(filepath.Join(dir, "custom"), map[string]any{
			"stack": "Other", "arch": "x86_64", "runnerConcurrency": "100", "runnerTimeout": 120.0,
			"runnerMemory": "1024", "alarmEmail": "owner@example.com", "dashboard": false,
		})
	}
	if err == nil {
		connected, err = synthesize(filepath.Join(dir, "connected"), map[string]any{"connector": true, "connectorPorts": "7000, 443,6697"})
	}
	if err == nil {
		tasked, err = synthesize(filepath.Join(dir, "tasked"), nil, addSandboxTask)
	}
	jsii.Close()
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	_ = os.RemoveAll(dir) // it is temporary
	os.Exit(status)
}

type template struct {
	path      string
	gateway   *gateway
	Resources map[string]resource
}

type resource struct {
	Type, DeletionPolicy, UpdateReplacePolicy string
	Properties                                json.RawMessage
}

// synthesize packs empty files as the functions, since a template holds only their hashes.
func synthesize(dir string, context map[string]any, additions ...func(*gateway) error) (template, error) {
	s, err := readSettings(func(key string) any { return context[key] })
	if err != nil {
		return template{}, err
	}
	for _, stage := range stages {
		if err := os.MkdirAll(filepath.Join(dir, stage), 0o700); err != nil {
			return template{}, err
		}
		if err := os.WriteFile(filepath.Join(dir, stage, "bootstrap"), nil, 0o700); err != nil {
			return template{}, err
		}
	}
	for _, binary := range []string{connectorBinary, workerBinary} {
		if err := os.WriteFile(filepath.Join(dir, binary), []byte(binary), 0o700); err != nil {
			return template{}, err
		}
	}
	app := awscdk.NewApp(&awscdk.AppProps{Outdir: new(filepath.Join(dir, "out"))})
	g := newStack(app, s, dir)
	for _, add := range additions {
		if err := add(g); err != nil {
			return template{}, err
		}
	}
	t := template{gateway: g, path: filepath.Join(*app.Synth(nil).Directory(), *g.TemplateFile())}
	data, err := os.ReadFile(t.path)
	if err != nil {
		return template{}, err
	}
	return t, json.Unmarshal(data, &t)
}

// path gives a logical id without the hash that the CDK appends.
func path(id string) string { return id[:len(id)-8] }

// all returns the resources of a type by their paths.
func (tpl template) all(kind string) map[string]resource {
	found := map[string]resource{}
	for id, r := range tpl.Resources {
		if r.Type == "AWS::"+kind {
			found[path(id)] = r
		}
	}
	return found
}

// properties decodes those of every resource of a type into T, which names the ones of interest.
func properties[T any](t *testing.T, tpl template, kind string) map[string]T {
	t.Helper()
	decoded := map[string]T{}
	for name, r := range tpl.all(kind) {
		var value T
		if err := json.Unmarshal(r.Properties, &value); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		decoded[name] = value
	}
	return decoded
}

// text is a template's string, with each reference in it as <path>.
type text string

func (s *text) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, (*string)(s))
	}
	var call struct {
		Ref    string
		Sub    string   `json:"Fn::Sub"`
		GetAtt []string `json:"Fn::GetAtt"`
		Join   [2]texts `json:"Fn::Join"`
	}
	if err := json.Unmarshal(data, &call); err != nil {
		return err
	}
	switch {
	case strings.HasPrefix(call.Ref, "AWS::"):
		*s = text("<" + call.Ref[len("AWS::"):] + ">")
	case call.Ref != "":
		*s = text("<" + path(call.Ref) + ">")
	case call.Sub != "":
		*s = text(call.Sub)
	case call.GetAtt != nil:
		*s = text("<" + path(call.GetAtt[0]) + ">")
	case call.Join[1] != nil:
		for _, part := range call.Join[1] {
			*s += part
		}
	default:
		return fmt.Errorf("cannot read %s", data)
	}
	return nil
}

// texts is a list, which a template may shorten to its only element.
type texts []text

func (l *texts) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, (*[]text)(l))
	}
	*l = make(texts, 1)
	return json.Unmarshal(data, &(*l)[0])
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}
