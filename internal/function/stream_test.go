package function

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

func openStream(ctx context.Context, t *testing.T, h http.HandlerFunc) *events.LambdaFunctionURLStreamingResponse {
	t.Helper()
	none := func(context.Context, struct{}) (struct{}, error) { return struct{}{}, io.ErrUnexpectedEOF }
	answer, err := streamer(h, none, slog.New(slog.DiscardHandler))(ctx, []byte(`{"rawPath": "/", "headers": {"x-forwarded-for": "192.0.2.9", "if-none-match": "\"cached\""},
		"requestContext": {"domainName": "example.com", "http": {"method": "GET", "sourceIp": "2001:db8::1"}}}`))
	testkit.Must(t, err)
	return answer.(*events.LambdaFunctionURLStreamingResponse)
}

func TestAStreamArrivesInPartsAndEndsBeforeLambdaEndsIt(t *testing.T) {
	deadline := time.Now().Add(time.Hour)
	ctx, cancel := context.WithDeadline(t.Context(), deadline)
	defer cancel()
	begun := make(chan struct{})
	response := openStream(ctx, t, func(w http.ResponseWriter, r *http.Request) {
		err := http.NewResponseController(w).Flush()
		<-begun
		ends, _ := r.Context().Deadline()
		fmt.Fprint(w, r.RemoteAddr, " ", deadline.Sub(ends), " ", err)
	})
	close(begun)
	body, err := io.ReadAll(response.Body)
	if want := "[2001:db8::1]:0 5s <nil>"; string(body) != want || err != nil {
		t.Errorf("the stream has %q, %v; want %q", body, err, want)
	}
}

func TestNoStreamIsEmpty(t *testing.T) {
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		want    string
	}{
		"a panic":       {func(http.ResponseWriter, *http.Request) { panic("broken") }, "500 \n"},
		"only a status": {func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }, "403 \n"},
		"a file that the browser has": {func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("ETag", `"cached"`)
			http.ServeContent(w, r, "page.html", time.Time{}, strings.NewReader("the page"))
		}, "200 the page"},
	} {
		response := openStream(t.Context(), t, c.handler)
		body, err := io.ReadAll(response.Body)
		if got := fmt.Sprintf("%d %s", response.StatusCode, body); got != c.want || err != nil {
			t.Errorf("%s gives %q, %v; want %q", name, got, err, c.want)
		}
	}
}
