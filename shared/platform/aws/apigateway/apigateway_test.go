package apigateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/google/go-cmp/cmp"
)

func TestPost(t *testing.T) {
	const sent = "POST example.com /stage/@connections/abc%3D signed=true hello"
	for name, c := range map[string]struct {
		message  string
		statuses []int
		want     error
	}{
		"throttled": {"hello", []int{429, 429, 200}, nil},
		"gone":      {"hello", []int{410}, ErrGone},
		"too large": {strings.Repeat("x", MaxMessageBytes+1), nil, ErrTooLarge},
	} {
		t.Run(name, func(t *testing.T) {
			var got, want []string
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				signed := strings.Contains(r.Header.Get("Authorization"), "/us-east-1/execute-api/aws4_request")
				got = append(got, fmt.Sprintf("%s %s %s signed=%t %s", r.Method, r.Host, r.RequestURI, signed, body))
				w.WriteHeader(c.statuses[len(got)-1])
			}))
			client := New(sdk.Config{
				Region: "us-east-1", BaseEndpoint: &server.URL, HTTPClient: server.Client(),
				Credentials: sdk.CredentialsProviderFunc(func(context.Context) (sdk.Credentials, error) {
					return sdk.Credentials{AccessKeyID: "test", SecretAccessKey: "test"}, nil
				}),
			})
			err := client.Post(t.Context(), Connection{"example.com", "stage", "abc="}, []byte(c.message))
			server.Close()
			for range c.statuses {
				want = append(want, sent)
			}
			if diff := cmp.Diff(want, got); diff != "" || !errors.Is(err, c.want) {
				t.Errorf("got %v; want %v; requests (-want +got)\n%s", err, c.want, diff)
			}
		})
	}
}
