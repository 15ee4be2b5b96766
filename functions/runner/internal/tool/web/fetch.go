package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/netguard"
	"github.com/spiny-gateway/spiny/shared/config"
)

const (
	maxHeaderBytes = 64 << 10
	maxURLShown    = 500
	// pageCopies is how much larger than its HTML a tree of small elements is.
	pageCopies = 40
)

type fetchArgs struct {
	URL         string `json:"url" jsonschema:"http or https address"`
	ExtractMode string `json:"extractMode,omitempty" jsonschema:"markdown (default) or text"`
	MaxChars    int    `json:"maxChars,omitempty"`
}

var fetchTool = tool.Definition[fetchArgs]{
	Name: "web_fetch", Kind: tool.Reads,
	Description: "Fetch a public web page as readable text. Runs no JavaScript.",
}

type fetcher struct {
	config.WebFetch
	guard  netguard.Guard
	memory budget.Budget
}

func (f fetcher) run(ctx context.Context, _ tool.Call, args fetchArgs) (tool.Result, error) {
	if args.ExtractMode != "" && args.ExtractMode != "markdown" && args.ExtractMode != "text" {
		return tool.Result{}, errors.New(`extractMode must be "markdown" or "text"`)
	}
	body, parsed := f.memory.Downloads.Claim(), f.memory.Decoding.Claim()
	defer body.Release()
	defer parsed.Release()
	// A body is in memory twice when its last part has arrived.
	if err := body.Grow(ctx, 2*int64(f.MaxBytes)); err != nil {
		return tool.Result{}, err
	}
	page, err := f.download(ctx, strings.TrimSpace(args.URL))
	switch {
	case errors.Is(err, netguard.ErrRefused):
		return tool.Result{}, fmt.Errorf("refused: %w. Only the operator can allow it, in tools.web.fetch.ssrfPolicy.allowedHostnames", err)
	case errors.Is(err, context.DeadlineExceeded):
		return tool.Result{}, fmt.Errorf("the page did not arrive within %s", f.Timeout)
	case err != nil:
		return tool.Result{}, err
	}
	body.Shrink(int64(len(page.body)))
	if err := parsed.Grow(ctx, int64(len(page.body))*pageCopies); err != nil {
		return tool.Result{}, err
	}
	text, err := page.text(args.ExtractMode != "text")
	if err != nil {
		return tool.Result{}, err
	}
	limit := f.MaxChars
	if args.MaxChars > 0 {
		limit = min(limit, args.MaxChars)
	}
	shown := clip(text, limit)
	result := Untrusted("URL: " + clip(page.url.Redacted(), maxURLShown) + "\n\n" + shown)
	if len(shown) < len(text) {
		result += fmt.Sprintf("\n[Cut at %d characters.]", limit)
	} else if page.partial {
		result += fmt.Sprintf("\n[Only the first %d bytes were read.]", f.MaxBytes)
	}
	return tool.Result{Text: result}, nil
}

func (f fetcher) download(ctx context.Context, address string) (page, error) {
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil || !onTheWeb(req.URL) {
		return page{}, errors.New("url must be a whole http or https address")
	}
	req.Header.Set("User-Agent", f.UserAgent)
	req.Header.Set("Accept", "text/html, text/markdown, text/plain, application/json, */*;q=0.5")
	// No proxy, which would dial for us, and no pool, so that every request passes the guard.
	client := http.Client{CheckRedirect: f.checkRedirect, Transport: &http.Transport{
		DialContext: f.guard.DialContext, DisableKeepAlives: true, ForceAttemptHTTP2: true,
		TLSHandshakeTimeout: f.Timeout, MaxResponseHeaderBytes: maxHeaderBytes,
	}}
	resp, err := client.Do(req)
	if err != nil {
		return page{}, withoutURL(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		return page{}, fmt.Errorf("the server answered %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	}
	// The transport has undone gzip by now, so the limit counts what is held in memory.
	body, err := io.ReadAll(io.LimitReader(resp.Body, int64(f.MaxBytes)+1))
	if err != nil {
		return page{}, fmt.Errorf("the page broke off: %w", err)
	}
	return page{
		url: resp.Request.URL, contentType: resp.Header.Get("Content-Type"),
		body: body[:min(len(body), f.MaxBytes)], partial: len(body) > f.MaxBytes,
	}, nil
}

func (f fetcher) checkRedirect(req *http.Request, via []*http.Request) error {
	if len(via) > f.MaxRedirects {
		return fmt.Errorf("the page redirects more than %d times", f.MaxRedirects)
	}
	if !onTheWeb(req.URL) {
		return errors.New("the page redirects to something other than http or https")
	}
	req.Header.Del("Referer")
	return nil
}

func onTheWeb(u *url.URL) bool {
	return (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}
