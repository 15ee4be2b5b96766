package aws

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

var resources = stack.Resources{
	Name: "Test", Table: "table", Bucket: "bucket",
	Machine: "arn:aws:states:eu-west-1:000000000000:stateMachine:Test-subagent",
	Inbound: stack.Queue{URL: "inbound", DeadLetterURL: "inbound-dead"},
	Turns:   stack.Queue{URL: "turns", DeadLetterURL: "turns-dead"},
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// openOn points the SDK at a loopback server, and at nothing of the user's.
func openOn(t *testing.T, h http.HandlerFunc) platform.Platform {
	t.Helper()
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
			testkit.Must(t, os.Unsetenv(name))
		}
	}
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": server.URL, "AWS_REGION": "eu-west-1", "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_EC2_METADATA_DISABLED": "true",
	} {
		t.Setenv(name, value)
	}
	p, err := OpenAs(t.Context(), "runner", resources)
	testkit.Must(t, err)
	return p
}

// call is a request that a stub got. Its operation is the API's name for it, or S3's method.
type call struct {
	*http.Request
	operation string
	body      []byte
}

func readCall(r *http.Request) call {
	body, _ := io.ReadAll(r.Body) // a short body fails the comparison that follows
	_, operation, named := strings.Cut(r.Header.Get("X-Amz-Target"), ".")
	if !named {
		operation = r.Method
	}
	return call{r, operation, body}
}

// field returns a field of the JSON body, without a string's quotes.
func (c call) field(name string) string {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(c.body, &fields) // as above
	return strings.Trim(string(fields[name]), `"`)
}

// step is the answer to one expected call. Status 0 breaks the connection, and silent never answers.
type step struct {
	operation string
	status    int
	body      string
}

const silent = -1

func lost(operation string) step     { return step{operation: operation} }
func ok(operation, body string) step { return step{operation, http.StatusOK, body} }

func refuse(operation, code string) step {
	return step{operation, http.StatusBadRequest, `{"__type":"` + code + `","message":"refused"}`}
}

func refuseS3(method string, status int, code string) step {
	return step{method, status, "<Error><Code>" + code + "</Code></Error>"}
}

// script returns a platform that must make exactly these calls, and a way to see those it made.
func script(t *testing.T, steps ...step) (platform.Platform, func(int) call) {
	t.Helper()
	var (
		mu    sync.Mutex
		calls []call
	)
	p := openOn(t, func(w http.ResponseWriter, r *http.Request) {
		c := readCall(r)
		mu.Lock()
		n := len(calls)
		calls = append(calls, c)
		mu.Unlock()
		switch {
		case n >= len(steps) || steps[n].operation != c.operation:
			t.Errorf("call %d is an unexpected %s", n, c.operation)
			w.WriteHeader(http.StatusTeapot)
		case steps[n].status == 0:
			panic(http.ErrAbortHandler)
		case steps[n].status == silent:
			<-r.Context().Done()
		default:
			w.Header().Set("ETag", `"stored"`)
			w.WriteHeader(steps[n].status)
			_, _ = io.WriteString(w, steps[n].body)
		}
	})
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		wantEqual(t, "calls", len(calls), len(steps))
	})
	return p, func(n int) call {
		mu.Lock()
		defer mu.Unlock()
		return calls[n]
	}
}

func TestTheStackStatesTheTraitsOfFunctions(t *testing.T) {
	wantEqual(t, "traits", *openOn(t, http.NotFound).StatedTraits, platform.ServerlessTraits())
}
