package chromium

import (
	"cmp"
	"context"
	_ "embed" // for the page's script
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/spiny-gateway/spiny/internal/browser"
)

const (
	pageChars     = 20_000
	actionTimeout = 45 * time.Second
	// loadPatience is how long a page may load before it is read as it is.
	loadPatience = 20 * time.Second
	settleStep   = 250 * time.Millisecond
)

//go:embed page.js
var pageScript string

// problems words what the script reports, so that no text of a page gets into an error.
var problems = map[string]string{
	"gone":     "no such element is on the page now; read it again for fresh refs",
	"disabled": "the element is disabled",
	"covered":  "something covers the element; deal with that first",
	"fixed":    "the element takes no text",
	"option":   "the list has no such option",
	"format":   "the field takes ISO 8601, such as 2030-12-31 or 23:59",
}

// tab is a running Chromium and its one page.
type tab struct {
	ctx      context.Context // chromedp keeps the browser in it
	close    func()
	settings browser.Settings
	proxy    *proxy
	loading  atomic.Bool
	// nextRef counts on across pages, so that an old ref never names a new element.
	nextRef int
}

// watch follows loading, and accepts dialogs, which would otherwise freeze the page.
func (t *tab) watch() error {
	tree, err := chromedp.Call(t.ctx, page.GetFrameTree, cdp.Empty{})
	if err != nil {
		return err
	}
	mark := func(frame cdp.FrameID, loading bool) {
		if frame == tree.FrameTree.Frame.ID {
			t.loading.Store(loading)
		}
	}
	return chromedp.Listen(t.ctx, func(event any) {
		switch e := event.(type) {
		case *page.EventFrameRequestedNavigation:
			mark(e.FrameID, true)
		case *page.EventFrameStartedLoading:
			mark(e.FrameID, true)
		case *page.EventFrameStoppedLoading:
			mark(e.FrameID, false)
		case *page.EventJavascriptDialogOpening:
			go func() {
				_, _ = chromedp.Call(t.ctx, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: true})
			}()
		}
	})
}

// do acts, and then describes the page.
func (t *tab) do(r browser.Request) (reply browser.Reply, err error) {
	ctx, cancel := context.WithTimeout(t.ctx, actionTimeout)
	defer cancel()
	switch r.Action {
	case browser.Screenshot:
		return screenshot(ctx)
	case browser.Open:
		err = t.open(ctx, r.URL)
	case browser.Click, browser.Type:
		err = t.touch(ctx, r)
	default:
	}
	if err != nil {
		return reply, err
	}
	found, err := t.evaluate(ctx, browser.Request{Action: browser.Read, Offset: r.Offset})
	if err != nil {
		return reply, err
	}
	t.nextRef, reply.Page = found.NextRef, found.Text
	if found.More {
		reply.Note = fmt.Sprintf("There is more: read with offset %d. The elements come last.", r.Offset+pageChars)
	}
	return reply, nil
}

func (t *tab) open(ctx context.Context, address string) error {
	went, err := chromedp.Call(ctx, page.Navigate, page.NavigateParams{URL: address})
	if err != nil {
		return err
	}
	if went.IsDownload {
		return errors.New("the address is a file to download, which the browser does not do")
	}
	t.settle(ctx)
	if went.ErrorText == "" {
		return nil
	}
	failed := fmt.Errorf("the page did not load: %s", went.ErrorText)
	if _, err := t.frame(ctx); err != nil && !errors.Is(err, errNotLoaded) {
		return err
	}
	return failed
}

func (t *tab) touch(ctx context.Context, r browser.Request) error {
	found, err := t.evaluate(ctx, r)
	switch {
	case err != nil:
	case r.Action == browser.Click:
		err = chromedp.Do(ctx, chromedp.MouseClickXY(found.X, found.Y))
	case found.Keys:
		_, err = chromedp.Call(ctx, input.InsertText, input.InsertTextParams{Text: r.Text})
	}
	if err == nil && r.Action == browser.Type && r.Submit {
		err = chromedp.Do(ctx, chromedp.KeyEvent(kb.Enter))
	}
	if err == nil {
		t.settle(ctx)
	}
	return err
}

// settle gives an action a moment to start a navigation, and waits for that to end.
func (t *tab) settle(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, loadPatience)
	defer cancel()
	for chromedp.Do(ctx, chromedp.Sleep(settleStep)) == nil {
		if !t.loading.Load() {
			return
		}
	}
}

var errNotLoaded = errors.New("the page did not load")

// frame returns the page's frame, or why Chromium shows an error in its place.
func (t *tab) frame(ctx context.Context) (cdp.FrameID, error) {
	tree, err := chromedp.Call(ctx, page.GetFrameTree, cdp.Empty{})
	if err != nil {
		return "", err
	}
	frame := tree.FrameTree.Frame
	if frame.UnreachableURL == "" {
		return frame.ID, nil
	}
	u, err := url.Parse(frame.UnreachableURL)
	if err != nil {
		return "", errNotLoaded
	}
	return "", fmt.Errorf("%.100q: %w", u.Host, cmp.Or(t.proxy.failure(u.Hostname()), errNotLoaded))
}

// question is the argument of page.js, and finding its result.
type (
	question struct {
		Action  browser.Action `json:"action"`
		Ref     string         `json:"ref"`
		Text    string         `json:"text"`
		Offset  int            `json:"offset"`
		Limit   int            `json:"limit"`
		NextRef int            `json:"nextRef"`
	}
	finding struct {
		Problem string  `json:"problem"`
		Text    string  `json:"text"`
		More    bool    `json:"more"`
		NextRef int     `json:"nextRef"`
		X       float64 `json:"x"`
		Y       float64 `json:"y"`
		// Keys is true if the element has the focus and awaits its text.
		Keys bool `json:"keys"`
	}
)

func (t *tab) evaluate(ctx context.Context, r browser.Request) (found finding, err error) {
	frame, err := t.frame(ctx)
	if err != nil {
		return found, err
	}
	world, err := chromedp.Call(ctx, page.CreateIsolatedWorld, page.CreateIsolatedWorldParams{FrameID: frame, WorldName: "spiny"})
	if err != nil {
		return found, err
	}
	argument, err := json.Marshal(question{r.Action, r.Ref, r.Text, r.Offset, pageChars, t.nextRef})
	if err != nil {
		return found, err
	}
	found, err = chromedp.Run(ctx, chromedp.Evaluate[finding](fmt.Sprintf("(%s)(%s)", pageScript, argument),
		func(p *runtime.EvaluateParams) { p.ContextID = world.ExecutionContextID }))
	if err == nil && found.Problem != "" {
		err = errors.New(problems[found.Problem])
	}
	return found, err
}

// screenshot lowers the quality until the picture fits a reply.
func screenshot(ctx context.Context) (browser.Reply, error) {
	for _, quality := range []int64{80, 50, 25, 5} {
		shot, err := chromedp.Call(ctx, page.CaptureScreenshot, page.CaptureScreenshotParams{Format: "jpeg", Quality: &quality})
		if err != nil || len(shot.Data) <= browser.MaxImageBytes {
			return browser.Reply{Image: shot.Data}, err
		}
	}
	return browser.Reply{}, errors.New("the screenshot is too large")
}
