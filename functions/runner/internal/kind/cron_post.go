package kind

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/spiny-gateway/spiny/internal/netguard"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	postTries   = 3
	postTimeout = 10 * time.Second
)

// jobResult is what is posted to a job's URL.
type jobResult struct {
	Job     cron.ID     `json:"jobId"`
	Name    string      `json:"name"`
	Status  cron.Status `json:"status"`
	Summary string      `json:"summary"`
	DueMs   cron.Millis `json:"slotMs"`
	RunAtMs cron.Millis `json:"runAtMs"`
}

// postResult sends the answer of a job's open run to its URL. No error holds the URL, whose
// path is often a secret.
func postResult(ctx context.Context, cfg *config.Config, j cron.Job, key, answer string) error {
	guard := netguard.Guard{AllowedHosts: cfg.Web.Fetch.AllowedHosts}
	client := &http.Client{
		Timeout: postTimeout, Transport: &http.Transport{DialContext: guard.DialContext, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	body, err := json.Marshal(jobResult{j.ID, j.Name, cron.OK, answer, j.State.Open.SlotMs, j.State.Open.RunAtMs})
	if err != nil {
		return err
	}
	for try := 1; ; try++ {
		status, err := postJSON(ctx, client, j.Delivery.To, key, body)
		if failed, ok := errors.AsType[*url.Error](err); ok {
			err = failed.Err
		}
		switch {
		case errors.Is(err, netguard.ErrRefused):
			return fmt.Errorf("the webhook was refused: %w; allow it in tools.web.fetch.ssrfPolicy.allowedHostnames", err)
		case err != nil:
			err = fmt.Errorf("the webhook could not be reached: %w", err)
		case status < http.StatusMultipleChoices:
			return nil
		default:
			err = fmt.Errorf("the webhook answered %d", status)
		}
		final := status != 0 && status != http.StatusTooManyRequests && status < http.StatusInternalServerError
		if final || try == postTries || platform.Sleep(ctx, platform.Backoff(try, postTimeout)) != nil {
			return err
		}
	}
}

func postJSON(ctx context.Context, client *http.Client, to, key string, body []byte) (status int, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Idempotency-Key", key)
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}
