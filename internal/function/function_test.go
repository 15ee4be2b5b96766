package function

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/logging"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

var quiet = slog.New(slog.DiscardHandler)

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// visibility is a queue that notes when each message will show, and fails a test if one shows early.
type visibility struct {
	platform.Queue
	t     *testing.T
	mu    sync.Mutex
	until map[string]time.Time
}

func (v *visibility) Hide(ctx context.Context, receipt platform.Receipt, d time.Duration) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if until, ok := v.until[string(receipt)]; ok && !until.After(time.Now()) {
		v.t.Errorf("%s was showing before it was hidden again", receipt)
	}
	if ctx.Err() == nil {
		v.until[string(receipt)] = time.Now().Add(d)
	}
	return ctx.Err()
}

func (v *visibility) left() map[string]time.Duration {
	v.mu.Lock()
	defer v.mu.Unlock()
	left := map[string]time.Duration{}
	for receipt, until := range v.until {
		left[receipt] = time.Until(until)
	}
	return left
}

func newVisibility(t *testing.T) *visibility { return &visibility{t: t, until: map[string]time.Time{}} }

// invoke handles messages named "<group>/<anything>" in a function of 15 minutes, and returns the failed.
func (v *visibility) invoke(handle func(ctx context.Context, name string) error, names ...string) (failed []string) {
	var event events.SQSEvent
	for _, name := range names {
		record := events.SQSMessage{MessageId: name, ReceiptHandle: name, Body: name, Attributes: map[string]string{"ApproximateReceiveCount": "3"}}
		if group, _, ok := strings.Cut(name, "/"); ok {
			record.Attributes["MessageGroupId"] = group
		}
		event.Records = append(event.Records, record)
	}
	ctx, cancel := context.WithTimeout(v.t.Context(), 15*time.Minute)
	defer cancel()
	response, err := batches{platform.Consumer{Queue: v, Log: quiet, Handle: func(ctx context.Context, d platform.Delivery) error {
		return handle(ctx, string(d.Body))
	}}}.handle(ctx, event)
	testkit.Must(v.t, errors.Join(err, ctx.Err()))
	for _, failure := range response.BatchItemFailures {
		failed = append(failed, failure.ItemIdentifier)
	}
	return failed
}

func TestAFailureStopsOnlyItsOwnGroup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newVisibility(t)
		failed := q.invoke(func(_ context.Context, name string) error {
			switch name {
			case "a/fails":
				return errors.New("broken")
			case "c/later":
				return &platform.LaterError{Wait: 7 * time.Second}
			case "d/panics":
				panic("broken")
			case "a/behind":
				t.Error("a message overtook one that failed")
			}
			return nil
		}, "a/1", "b/1", "a/fails", "a/behind", "b/2", "c/later", "d/panics")
		wantEqual(t, "failed", failed, []string{"a/fails", "a/behind", "c/later", "d/panics"})
		wantEqual(t, "hidden for", q.left(), map[string]time.Duration{
			"a/1": time.Minute, "b/1": time.Minute, "b/2": time.Minute,
			"a/fails": 4 * time.Second, "a/behind": 0, "c/later": 7 * time.Second, "d/panics": 4 * time.Second,
		})
	})
}

func TestGroupsRunSideBySideAndMessagesWithoutOneInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, began := time.Now(), make(chan string, 4)
		newVisibility(t).invoke(func(_ context.Context, name string) error {
			began <- fmt.Sprint(name, " at ", time.Since(start))
			time.Sleep(time.Second)
			return nil
		}, "a/1", "first", "a/2", "second")
		wantEqual(t, "began", map[string]bool{<-began: true, <-began: true, <-began: true, <-began: true},
			map[string]bool{"a/1 at 0s": true, "first at 0s": true, "a/2 at 1s": true, "second at 1s": true})
	})
}

func TestEveryMessageIsHiddenBrieflyForAsLongAsTheBatchRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newVisibility(t)
		failed := q.invoke(func(_ context.Context, name string) error {
			for i := 0; name == "a/slow" && i < 300; i++ {
				for _, other := range []string{"a/slow", "a/waiting", "b/done"} {
					if left := q.left()[other]; left <= 0 || left > platform.Visibility {
						return fmt.Errorf("%s is hidden for %v", other, left)
					}
				}
				time.Sleep(time.Second)
			}
			return nil
		}, "a/slow", "a/waiting", "b/done")
		wantEqual(t, "failed", failed, nil)
	})
}

func TestWorkEndsBeforeTheDeadlineAndComesBackAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newVisibility(t)
		failed := q.invoke(func(ctx context.Context, name string) error {
			<-ctx.Done()
			if name == "b/cut" {
				return ctx.Err()
			}
			return nil
		}, "a/just in time", "a/too late", "b/cut")
		wantEqual(t, "failed", failed, []string{"a/too late", "b/cut"})
		wantEqual(t, "hidden for", q.left()["a/too late"]+q.left()["b/cut"], 0)
	})
}

func post(body string, encoded bool) events.APIGatewayV2HTTPRequest {
	event := events.APIGatewayV2HTTPRequest{
		RawPath: "/hook", RawQueryString: "a=b%2Cc", Headers: map[string]string{"x-signature": "t=1, v=2"},
		Body: body, IsBase64Encoded: encoded,
	}
	event.RequestContext.DomainName, event.RequestContext.HTTP.Method = "example.test", http.MethodPost
	return event
}

func TestARequestArrivesAsItWasSent(t *testing.T) {
	for want, event := range map[string]events.APIGatewayV2HTTPRequest{
		"{ \"a\":\r\n\"\\u00e9 🦞\" }": post("{ \"a\":\r\n\"\\u00e9 🦞\" }", false),
		"\x00\xff":                    post(base64.StdEncoding.EncodeToString([]byte("\x00\xff")), true),
	} {
		var got []string
		response, err := site{http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			body, err := io.ReadAll(r.Body)
			testkit.Must(t, err)
			got = []string{r.Method, r.RequestURI, r.Header.Get("X-Signature"), string(body)}
		}), quiet}.handle(t.Context(), event)
		testkit.Must(t, err)
		wantEqual(t, "request", got, []string{"POST", "/hook?a=b%2Cc", "t=1, v=2", want})
		wantEqual(t, "status", response.StatusCode, http.StatusOK)
	}
}

func TestRefusalsKeepTheirStatus(t *testing.T) {
	for want, event := range map[int]events.APIGatewayV2HTTPRequest{http.StatusNotFound: post("", false), http.StatusBadRequest: post("%", true)} {
		response, err := site{http.NotFoundHandler(), quiet}.handle(t.Context(), event)
		testkit.Must(t, err)
		wantEqual(t, "status", response.StatusCode, want)
	}
}

func TestLogsFollowTheConfigEvenInAPanic(t *testing.T) {
	var (
		current settings
		out     bytes.Buffer
	)
	log := logging.New(&out, logging.Options{Level: &current, Redactor: current.redactor})
	source := current.follow(config.Fixed(&config.Config{LogLevel: slog.LevelDebug, Redactor: secret.NewRedactor(secret.New("a-long-swordfish"))}))
	response, err := site{http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		log.Debug("before")
		_, err := source(r.Context())
		testkit.Must(t, err)
		log.Debug("after")
		panic("a-long-swordfish")
	}), log}.handle(t.Context(), post("", false))
	testkit.Must(t, err)
	wantEqual(t, "status", response.StatusCode, http.StatusInternalServerError)
	for text, want := range map[string]bool{`"before"`: false, `"after"`: true, "swordfish": false, "panic: " + secret.Mask: true} {
		wantEqual(t, text, strings.Contains(out.String(), text), want)
	}
}
