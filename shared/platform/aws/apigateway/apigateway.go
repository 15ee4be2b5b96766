// Package apigateway reaches the clients of a WebSocket API.
package apigateway

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
)

// API Gateway's limits. It closes a connection whose client sends more, with the code 1009.
const (
	MaxFrameBytes   = 32 << 10
	MaxMessageBytes = 128 << 10
	MaxLifetime     = 2 * time.Hour
)

const (
	attempts  = 6
	firstWait = 50 * time.Millisecond
)

var (
	// ErrGone reports a connection that has closed, or whose handshake is not over yet.
	ErrGone = errors.New("the connection is gone")
	// ErrTooLarge reports a message over [MaxMessageBytes]. Nothing was sent.
	ErrTooLarge = fmt.Errorf("API Gateway carries no message over %d KB", MaxMessageBytes>>10)
)

// Connection is one client's, as the events of API Gateway name it.
type Connection struct{ Domain, Stage, ID string }

// Client calls the management API.
type Client struct {
	cfg    sdk.Config
	signer *v4.Signer
	lambda *lambda.Client
}

// New returns a client, which honours the config's endpoint.
func New(cfg sdk.Config) *Client { return &Client{cfg, v4.NewSigner(), lambda.NewFromConfig(cfg)} }

// Post sends one message.
func (c *Client) Post(ctx context.Context, to Connection, message []byte) error {
	if len(message) > MaxMessageBytes {
		return ErrTooLarge
	}
	return c.call(ctx, http.MethodPost, to, message)
}

// Close ends a connection.
func (c *Client) Close(ctx context.Context, to Connection) error {
	return c.call(ctx, http.MethodDelete, to, nil)
}

// call repeats only what was throttled, as any other message may have arrived.
func (c *Client) call(ctx context.Context, method string, to Connection, body []byte) error {
	for attempt := 1; ; attempt++ {
		status, said, err := c.send(ctx, method, to, body)
		switch {
		case err != nil:
			return fmt.Errorf("reach API Gateway: %w", err)
		case status/100 == 2:
			return nil
		case status == http.StatusGone:
			return ErrGone
		case status != http.StatusTooManyRequests || attempt == attempts:
			return fmt.Errorf("API Gateway answered %d: %s", status, said)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(firstWait << (attempt - 1)):
		}
	}
}

func (c *Client) send(ctx context.Context, method string, to Connection, body []byte) (status int, said []byte, err error) {
	base := "https://" + to.Domain
	if c.cfg.BaseEndpoint != nil {
		base = *c.cfg.BaseEndpoint
	}
	// An id ends in "=", which the SDKs escape and PathEscape would not.
	r, err := http.NewRequestWithContext(ctx, method, base+"/"+to.Stage+"/@connections/"+url.QueryEscape(to.ID), bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	r.Host = to.Domain
	credentials, err := c.cfg.Credentials.Retrieve(ctx)
	if err != nil {
		return 0, nil, err
	}
	sum := sha256.Sum256(body)
	if err := c.signer.SignHTTP(ctx, credentials, r, hex.EncodeToString(sum[:]), "execute-api", c.cfg.Region, time.Now()); err != nil {
		return 0, nil, err
	}
	response, err := c.cfg.HTTPClient.Do(r)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	// A refusal of the signature goes on to quote the request, with its session token.
	said, err = io.ReadAll(io.LimitReader(response.Body, 200))
	return response.StatusCode, said, err
}
