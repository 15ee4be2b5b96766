package function

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-lambda-go/lambdaurl"
)

// Stream answers the requests of a Function URL in the mode RESPONSE_STREAM, gives every other
// event to others, and never returns. Lambda does not say when a client has left, and bills until
// the handler returns, so each stream must end by itself.
func Stream[Event, Answer any](h http.Handler, others func(context.Context, Event) (Answer, error), log *slog.Logger) {
	lambda.StartHandlerFunc(streamer(h, others, log))
}

func streamer[Event, Answer any](h http.Handler, others func(context.Context, Event) (Answer, error), log *slog.Logger) func(context.Context, json.RawMessage) (any, error) {
	serve := lambdaurl.Wrap(likeAServer(h, log))
	return func(ctx context.Context, payload json.RawMessage) (answer any, err error) {
		var request events.LambdaFunctionURLRequest
		if json.Unmarshal(payload, &request) == nil && request.RequestContext.HTTP.Method != "" {
			if answer, err = serve(ctx, &request); err != nil {
				// The error quotes the address, which is the client's text.
				return &events.LambdaFunctionURLStreamingResponse{StatusCode: http.StatusBadRequest, Body: strings.NewReader(filler)}, nil
			}
			return answer, nil
		}
		var event Event
		if err := json.Unmarshal(payload, &event); err != nil {
			return nil, fmt.Errorf("the event is not understood: %w", err)
		}
		ctx, cancel := keepBack(ctx, streamReserve)
		defer cancel()
		defer contain(log, func() { answer = events.APIGatewayProxyResponse{StatusCode: http.StatusInternalServerError} })
		return others(ctx, event)
	}
}

const (
	streamReserve = 5 * time.Second
	// filler is the body of an answer that has none, which a Function URL would leave open or send
	// without its status.
	filler = "\n"
)

// likeAServer adds what a handler expects of net/http, and lambdaurl lacks.
func likeAServer(h http.Handler, log *slog.Logger) http.Handler {
	return http.HandlerFunc(func(toLambda http.ResponseWriter, r *http.Request) {
		w := &unbuffered{ResponseWriter: toLambda}
		defer w.fill()
		defer contain(log, func() { w.WriteHeader(http.StatusInternalServerError) })
		ctx, cancel := keepBack(r.Context(), streamReserve)
		defer cancel()
		r = r.WithContext(ctx)
		r.RemoteAddr = net.JoinHostPort(r.RemoteAddr, "0")
		r.Header.Del("If-None-Match") // a 304 may have no filler
		h.ServeHTTP(w, r)
	})
}

// contain, when deferred, logs a panic that the runtime would print with its secrets unmasked.
func contain(log *slog.Logger, instead func()) {
	if p := recover(); p != nil {
		log.Error("cannot take a request", "err", fmt.Sprintf("panic: %v\n%s", p, debug.Stack()))
		instead()
	}
}

// unbuffered has only the headers to flush, as every write goes straight to Lambda.
type unbuffered struct {
	http.ResponseWriter
	hasBody bool
}

func (w *unbuffered) Flush() { w.WriteHeader(http.StatusOK) }

func (w *unbuffered) Write(p []byte) (int, error) {
	w.hasBody = w.hasBody || len(p) > 0
	return w.ResponseWriter.Write(p)
}

func (w *unbuffered) fill() {
	if !w.hasBody {
		_, _ = io.WriteString(w, filler) // it fails only once Lambda has stopped reading
	}
}
