package function

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/spiny-gateway/spiny/internal/testkit"
)

func openStream(ctx context.Context, t *testing.T, h http.HandlerFunc) *events.LambdaFunctionURLStreamingResponse {
	t.Helper()
	none := func(context.Context, struct{}) (struct{}, error) { return struct{}{}, io.ErrUnexpectedEOF }
	answer, err := streamer(h, none, slog.New(slog.DiscardHandler))(ctx, []byte(`{"rawPath": "/", "headers": {"x-forwarded-for": "192.0.2.9"},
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

func TestAPanicInAStreamIsA500(t *testing.T) {
	response := openStream(t.Context(), t, func(http.ResponseWriter, *http.Request) { panic("broken") })
	if _, err := io.ReadAll(response.Body); response.StatusCode != http.StatusInternalServerError || err != nil {
		t.Errorf("the answer is %d, %v; want 500", response.StatusCode, err)
	}
}
