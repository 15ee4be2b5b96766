// Package recorder stands between functions and an emulator, and notes for each call which
// permissions it needs on AWS and what AWS would bill for it.
package recorder

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/spiny-gateway/spiny/localstack/internal/iam"
)

// Unit is something that AWS has a price for.
type Unit string

// The units.
const (
	TableWrite   Unit = "DynamoDB write units"
	TableRead    Unit = "DynamoDB read units"
	BucketWrite  Unit = "S3 PUT and LIST"
	BucketRead   Unit = "S3 GET"
	QueueRequest Unit = "SQS requests"
	Transition   Unit = "Step Functions transitions"
	Decryption   Unit = "KMS requests"
)

// Call is one request of a function.
type Call struct {
	Function, Operation string
	Uses                []iam.Use
	Billed              Unit
	Units               float64
	// Err is set for a call that the recorder cannot interpret.
	Err error
}

// Recorder is safe for concurrent use.
type Recorder struct {
	// Machine names the state machine whose task tokens the functions hold; a token does not say.
	Machine string
	// TaskRoles are the roles of the task definitions, which RunTask passes on without naming them.
	TaskRoles []string
	// ECS, if set, answers that service's calls in place of the emulator, which runs no task.
	ECS http.Handler

	proxy http.Handler

	mu        sync.Mutex
	calls     []Call
	itemSizes map[itemKey]int
}

// New returns a recorder in front of the emulator.
func New(emulator *url.URL) *Recorder {
	return &Recorder{proxy: httputil.NewSingleHostReverseProxy(emulator), itemSizes: map[itemKey]int{}}
}

// Calls returns the calls that have been answered, oldest first.
func (r *Recorder) Calls() []Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.calls)
}

type exchange struct {
	*http.Request
	body     []byte
	response *httptest.ResponseRecorder
}

// For returns the endpoint to give to one function.
func (r *Recorder) For(function string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		request.Body = io.NopCloser(bytes.NewReader(body))
		request.Header.Del("Expect")
		request.Header.Del("Accept-Encoding")
		x := exchange{request, body, httptest.NewRecorder()}
		if r.ECS != nil && x.service() == "ecs" {
			r.ECS.ServeHTTP(x.response, request)
		} else {
			r.proxy.ServeHTTP(x.response, request)
		}
		r.record(function, x)
		maps.Copy(w.Header(), x.response.Header())
		w.WriteHeader(x.response.Code)
		_, _ = w.Write(x.response.Body.Bytes()) // A caller that has gone needs no answer.
	})
}

var signedService = regexp.MustCompile(`/([\w-]+)/aws4_request`)

func (x exchange) service() string {
	if scope := signedService.FindStringSubmatch(x.Header.Get("Authorization")); scope != nil {
		return scope[1]
	}
	return ""
}

func (r *Recorder) record(function string, x exchange) {
	r.mu.Lock()
	defer r.mu.Unlock()
	service := x.service()
	_, operation, _ := strings.Cut(x.Header.Get("X-Amz-Target"), ".")
	c := Call{Function: function, Operation: cmp.Or(operation, x.Method)}
	switch service {
	case "dynamodb":
		c.Err = r.dynamoDB(&c, x)
	case "s3":
		s3(&c, x)
	case "sqs":
		c.Err = sqs(&c, x)
	case "states":
		c.Err = r.states(&c, x)
	case "scheduler":
		c.Err = scheduler(&c, x)
	case "ecs":
		c.Err = r.ecs(&c, x)
	case "execute-api":
		manageConnection(&c, x)
	case "lambda":
		invoke(&c, x)
	case "ssm":
		c.Err = ssm(&c, x)
	}
	if len(c.Uses) == 0 && c.Err == nil {
		c.Err = fmt.Errorf("the recorder does not know %s %s %s; teach it what that needs", service, c.Operation, x.URL)
	}
	r.calls = append(r.calls, c)
}

func (c *Call) needs(action, resource string) {
	c.Uses = append(c.Uses, iam.Use{Action: action, Resource: resource})
}

// started counts the blocks that a size begins; AWS bills at least one.
func started(size, block int) float64 { return float64(max(1, (size+block-1)/block)) }

func sqs(c *Call, x exchange) error {
	var input struct{ QueueURL, MessageBody string }
	err := json.Unmarshal(x.body, &input)
	if input.QueueURL != "" {
		c.needs("sqs:"+strings.TrimSuffix(c.Operation, "Batch"), iam.ARN("sqs", path.Base(input.QueueURL)))
	}
	c.Billed, c.Units = QueueRequest, started(len(input.MessageBody), 64<<10)
	return err
}

func ssm(c *Call, x exchange) error {
	var input struct {
		Name, Path     string
		Names          []string
		WithDecryption bool
	}
	err := json.Unmarshal(x.body, &input)
	for _, name := range append(input.Names, input.Name, input.Path) {
		if name != "" {
			c.needs("ssm:"+c.Operation, iam.ARN("ssm", "parameter/"+strings.TrimPrefix(name, "/")))
		}
	}
	if c.Billed = Decryption; input.WithDecryption {
		c.Units = float64(bytes.Count(x.response.Body.Bytes(), []byte(`"SecureString"`)))
	}
	return err
}

func s3(c *Call, x exchange) {
	name, key, _ := strings.Cut(x.URL.Path[1:], "/")
	bucket, query := "arn:aws:s3:::"+name, x.URL.Query()
	object := bucket + "/" + key
	query.Del("x-id")
	c.Billed, c.Units = BucketWrite, 1
	switch {
	case key == "" && query.Has("list-type"):
		c.Uses = []iam.Use{{Action: "s3:ListBucket", Resource: bucket, Context: map[string][]string{iam.Prefix: query["prefix"]}}}
		return
	case key == "" || len(query) > 0 || x.Header.Get("X-Amz-Copy-Source") != "":
		return
	case x.Method == http.MethodGet || x.Method == http.MethodHead:
		c.Billed = BucketRead
		c.needs("s3:GetObject", object)
		if x.response.Code == http.StatusNotFound {
			// S3 admits that a key is missing only to those who may list it.
			c.needs("s3:ListBucket", bucket)
		}
		return
	case x.Method == http.MethodPut:
		c.needs("s3:PutObject", object)
	case x.Method == http.MethodDelete:
		c.Units = 0
		c.needs("s3:DeleteObject", object)
	default:
		return
	}
	if x.Header.Get("If-Match") != "" {
		c.needs("s3:GetObject", object)
	}
}
