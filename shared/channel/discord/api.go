package discord

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/wire"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/secret"
)

type request struct {
	method, path string
	body         any
	// interaction is the token in path, which then takes the place of the bot's.
	interaction secret.Value
}

// callError describes a failed call. It holds no credential.
type callError struct {
	*channel.SendError
	// status is zero unless Discord itself answered, and code is its reason.
	status, code int
}

// created is an answer that names an object. Any other JSON is not Discord's.
type created struct{ ID ids.Message }

func (c *created) UnmarshalJSON(data []byte) error {
	var object struct {
		ID ids.Message `json:"id"`
	}
	if err := json.Unmarshal(data, &object); err != nil || object.ID == "" {
		return cmp.Or(err, errors.New("the answer has no id"))
	}
	c.ID = object.ID
	return nil
}

// call makes one attempt, and decodes the answer into result unless that is nil.
func (b *Bot) call(ctx context.Context, r request, result any) *callError {
	client, header := b.wire, http.Header{"User-Agent": {userAgent}}
	if r.interaction.IsZero() {
		header.Set("Authorization", "Bot "+b.settings.Token.Reveal())
	} else {
		client = wire.New(b.client, b.settings.Token, r.interaction)
	}
	if wait := b.limits.wait(r); wait > 0 {
		return &callError{SendError: &channel.SendError{Failure: channel.Throttled, RetryAfter: wait, Reason: "Discord: the rate limit is used up"}}
	}
	var body []byte
	if r.body != nil {
		var err error
		if body, err = json.Marshal(r.body); err != nil {
			return &callError{SendError: client.Fail(channel.Permanent, err.Error())}
		}
	}
	response, failed := client.Do(ctx, wire.Request{Method: r.method, URL: b.root + r.path, Header: header, Body: body})
	if failed != nil {
		failed.Reason = "Discord: " + failed.Reason
		return &callError{SendError: failed}
	}
	b.limits.note(r, response)
	switch {
	case response.Status/100 != 2:
		return refusal(client, response)
	case result != nil && json.Unmarshal(response.Body, result) != nil:
		return &callError{SendError: client.Refusal(response, false, "Discord's answer cannot be decoded; check apiRoot")}
	}
	return nil
}

func refusal(client *wire.Client, response wire.Response) *callError {
	var verdict struct {
		Code       *int            `json:"code"`
		Message    string          `json:"message"`
		Errors     json.RawMessage `json:"errors"`
		RetryAfter float64         `json:"retry_after"`
	}
	// A proxy's JSON may have a "message" too. Discord adds a code, or for a rate limit the wait.
	if json.Unmarshal(response.Body, &verdict) != nil || verdict.Message == "" || verdict.Code == nil && verdict.RetryAfter == 0 {
		return &callError{SendError: client.Refusal(response, false, fmt.Sprintf("Discord: HTTP %d without an API answer", response.Status))}
	}
	code := *cmp.Or(verdict.Code, new(0))
	reason := fmt.Sprintf("Discord: %s (code %d)", verdict.Message, code)
	if len(verdict.Errors) > 0 {
		reason += " " + string(verdict.Errors)
	}
	failed := &callError{client.Refusal(response, true, reason), response.Status, code}
	if failed.Failure == channel.Throttled && verdict.RetryAfter > 0 {
		failed.RetryAfter = time.Duration(verdict.RetryAfter * float64(time.Second))
	}
	return failed
}

// explain adds what the owner can do about a failure.
func (b *Bot) explain(failed *callError) error {
	if failed.status == http.StatusUnauthorized {
		return fmt.Errorf("account %s: %w; %s", b.account, failed.SendError, tokenAdvice)
	}
	return fmt.Errorf("account %s: %w", b.account, failed.SendError)
}
