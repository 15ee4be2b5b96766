package aws

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	smithyhttp "github.com/aws/smithy-go/transport/http"
)

func TestBodyThatIsClosedEarlyEndsCleanly(t *testing.T) {
	var sent io.Reader
	client := plainBodies{smithyhttp.ClientDoFunc(func(r *http.Request) (*http.Response, error) {
		sent = r.Body
		return &http.Response{Body: http.NoBody}, nil
	})}
	request, err := smithyhttp.NewStackRequest().(*smithyhttp.Request).SetStream(strings.NewReader("{}"))
	if err != nil {
		t.Fatal(err)
	}
	request.URL, request.ContentLength = &url.URL{Host: "127.0.0.1"}, 2
	if _, _, err := smithyhttp.NewClientHandlerWithOptions(client).Handle(t.Context(), request); err != nil {
		t.Fatal(err)
	}
	// net/http looks for surplus bytes in this way, possibly after the answer has begun.
	if _, err := io.Copy(io.Discard, sent); err != nil {
		t.Errorf("the closed body reported %v", err)
	}
}
