package function

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/awslabs/aws-lambda-go-api-proxy/core"
)

// site serves a Function URL, whose events have the format of an HTTP API's.
type site struct {
	handler http.Handler
	log     *slog.Logger
}

func (s site) handle(ctx context.Context, event events.APIGatewayV2HTTPRequest) (response events.APIGatewayV2HTTPResponse, err error) {
	defer contain(s.log, func() {
		response, err = events.APIGatewayV2HTTPResponse{StatusCode: http.StatusInternalServerError}, nil
	})
	ctx, cancel := keepBack(ctx, time.Second)
	defer cancel()
	w := core.NewProxyResponseWriterV2()
	r, err := new(core.RequestAccessorV2).EventToRequestWithContext(ctx, event)
	if err != nil {
		http.Error(w, "the request's address or body is malformed", http.StatusBadRequest)
		return w.GetProxyResponse()
	}
	// The library splits headers at commas, which would cut a signature in two.
	for name, value := range event.Headers {
		r.Header.Set(name, value)
	}
	w.WriteHeader(http.StatusOK) // as with net/http, unless the handler sets another
	s.handler.ServeHTTP(w, r)
	return w.GetProxyResponse()
}
