package apigateway

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/aws/aws-lambda-go/lambdacontext"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/aws-sdk-go-v2/service/lambda/types"
)

// EventType says why a function is called.
type EventType string

// The types of API Gateway's events that have a route.
const (
	Connect EventType = "CONNECT"
	Message EventType = "MESSAGE"
)

// Event is what a WebSocket API gives its function.
type Event struct {
	RequestContext struct {
		EventType    EventType `json:"eventType"`
		ConnectionID string    `json:"connectionId"`
		DomainName   string    `json:"domainName"`
		Stage        string    `json:"stage"`
		Identity     struct {
			SourceIP string `json:"sourceIp"`
		} `json:"identity"`
	} `json:"requestContext"`
	Headers map[string]string `json:"headers,omitempty"`
	Body    string            `json:"body,omitempty"`
	// Detached marks an event that came by [Client.Detach]. API Gateway is not waiting for it.
	Detached bool `json:"detached,omitempty"`
}

// Answer is what API Gateway waits for, for 29 s. To a Connect, any status but 200 refuses the handshake.
type Answer struct {
	StatusCode int    `json:"statusCode"`
	Body       string `json:"body,omitempty"`
}

// Connection returns the connection that the event is about.
func (e Event) Connection() Connection {
	return Connection{Domain: e.RequestContext.DomainName, Stage: e.RequestContext.Stage, ID: e.RequestContext.ConnectionID}
}

// Header returns a header of the handshake, however the client spelled its name.
func (e Event) Header(name string) string {
	for key, value := range e.Headers {
		if strings.EqualFold(key, name) {
			return value
		}
	}
	return ""
}

// Detach gives the event, without its headers, to another call of the running function.
func (c *Client) Detach(ctx context.Context, e Event) error {
	e.Detached, e.Headers = true, nil
	payload, err := json.Marshal(e)
	if err == nil {
		_, err = c.lambda.Invoke(ctx, &lambda.InvokeInput{
			FunctionName: new(lambdacontext.FunctionName), InvocationType: types.InvocationTypeEvent, Payload: payload,
		})
	}
	if err != nil {
		return fmt.Errorf("hand an event to another call: %w", err)
	}
	return nil
}
