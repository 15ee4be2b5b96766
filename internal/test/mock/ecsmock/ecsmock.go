// Package ecsmock fakes the part of the ECS API that sandboxes use, with its documented
// limits. A task's containers run under bubblewrap, with this machine's programs as their image.
package ecsmock

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
)

// Cluster is the name of the only cluster there is, unless the options give another.
const Cluster = "test"

const arnPrefix = "arn:aws:ecs:us-east-1:000000000000:"

// Options describe the world outside ECS.
type Options struct {
	Cluster string
	// Images are those that can be pulled.
	Images []string
	// Objects maps the s3:// addresses that `aws s3 cp` can read to files.
	Objects map[string]string
}

// Server is a running fake.
type Server struct {
	t       testing.TB
	options Options
	url     string
	running sync.WaitGroup

	mu          sync.Mutex
	definitions map[string]definition
	tasks       []*task
	failure     string
	dropAnswer  bool
}

// Start serves on loopback until the test ends, and then ends every task.
func Start(t testing.TB, o Options) *Server {
	o.Cluster = cmp.Or(o.Cluster, Cluster)
	s := &Server{t: t, options: o, definitions: map[string]definition{}}
	t.TempDir() // so that the tasks' folders are removed only after the cleanup below
	server := httptest.NewServer(http.HandlerFunc(s.serve))
	s.url = server.URL
	t.Cleanup(func() {
		server.Close()
		for _, task := range s.Tasks() {
			s.Crash(task.ARN, "the test is over")
		}
		s.running.Wait()
	})
	return s
}

// Config is the SDK's settings for this server. It reads nothing from the environment.
func (s *Server) Config() sdk.Config {
	return sdk.Config{Region: "us-east-1", BaseEndpoint: &s.url, Credentials: sdk.AnonymousCredentials{}}
}

// Task is what a test can see of a task.
type Task struct {
	ARN     string
	Env     map[string]string
	Stopped bool
}

// Tasks lists every task that was started, oldest first.
func (s *Server) Tasks() (all []Task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.tasks {
		env := map[string]string{}
		for _, o := range t.overrides {
			for _, v := range o.Environment {
				env[v.Name] = v.Value
			}
		}
		all = append(all, Task{t.TaskARN, env, t.LastStatus == stopped})
	}
	return all
}

// Crash kills a task, for a reason of ECS's own.
func (s *Server) Crash(arn, reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.find(arn).stop(reason)
}

// FailNextRun makes the next RunTask succeed with no task, and the reason among its failures.
func (s *Server) FailNextRun(reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = reason
}

// LoseNextAnswer makes the next RunTask start its task and then answer with a server error.
func (s *Server) LoseNextAnswer() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropAnswer = true
}

type refusal struct {
	Type    string `json:"__type"`
	Message string `json:"message"`
}

func (r *refusal) Error() string { return r.Message }

func invalid(format string, args ...any) error {
	return &refusal{"InvalidParameterException", fmt.Sprintf(format, args...)}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	w.Header().Set("Content-Type", "application/x-amz-json-1.1")
	answer, err := s.call(strings.TrimPrefix(r.Header.Get("X-Amz-Target"), "AmazonEC2ContainerServiceV20141113."), body)
	if refused, ok := errors.AsType[*refusal](err); ok {
		w.WriteHeader(http.StatusBadRequest)
		answer = refused
	} else if err != nil {
		w.WriteHeader(http.StatusInternalServerError)
		answer = refusal{"ServerException", err.Error()}
	}
	if err := json.NewEncoder(w).Encode(answer); err != nil {
		s.t.Logf("answer a call of ECS: %v", err)
	}
}

func (s *Server) call(operation string, body []byte) (any, error) {
	if operation == "RegisterTaskDefinition" {
		return s.register(body)
	}
	var in request
	if err := json.Unmarshal(body, &in); err != nil {
		return nil, invalid("%v", err)
	}
	if in.Cluster != s.options.Cluster {
		return nil, &refusal{"ClusterNotFoundException", "Cluster not found."}
	}
	switch operation {
	case "RunTask":
		return s.run(in, string(body))
	case "DescribeTasks":
		return s.describe(in)
	case "StopTask":
		return s.stop(in)
	case "ListTasks":
		return s.list(in), nil
	}
	return nil, &refusal{"UnknownOperationException", operation}
}
