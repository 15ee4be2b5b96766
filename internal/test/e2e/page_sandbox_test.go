//go:build sandbox

package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// page is the Control UI in Chromium. Whatever reaches the console fails the test, which covers
// exceptions, policy violations and failed requests, unless it is the refusal of a token.
type page struct {
	t   *testing.T
	s   *harness.Spiny
	ctx context.Context
}

func openPage(t *testing.T, s *harness.Spiny, fragment string) page {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1200, 800),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	ctx, wait := chromedp.NewExecAllocator(ctx, options...)
	ctx, release := chromedp.NewContext(ctx)
	console, drained := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(drained)
		for m, err := range console {
			if err == nil && !strings.Contains(m.Text, "status of 401") {
				t.Errorf("console %s: %s", m.Type, m.Text)
			}
		}
	}()
	t.Cleanup(func() { release(); wait(); cancel(); <-drained })
	p := page{t, s, ctx}
	p.do(chromedp.Navigate(s.URL + "/" + fragment))
	return p
}

func signedIn(t *testing.T, s *harness.Spiny) page {
	p := openPage(t, s, "#token="+s.API().Token.Reveal())
	p.see(".log", "Start a conversation")
	return p
}

func (p page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	testkit.Must(p.t, chromedp.Do(p.ctx, steps...))
}

// eval returns the value of a script as a string.
func (p page) eval(format string, args ...any) string {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+fmt.Sprintf(format, args...)+")"))
	testkit.Must(p.t, err)
	return value
}

func (p page) count(selector string) string {
	return p.eval("document.querySelectorAll(%q).length", selector)
}

// see waits until an element that matches the selector contains the text.
func (p page) see(selector, text string) {
	p.t.Helper()
	p.s.Wait(fmt.Sprintf("%q in %s", text, selector), func() bool {
		return p.eval("[...document.querySelectorAll(%q)].some(e => e.textContent.includes(%q))", selector, text) == "true"
	})
}

// press uses a control as a keyboard does.
func (p page) press(selector string) {
	p.t.Helper()
	p.enter(selector, "")
}

// enter types into a control, and presses Enter.
func (p page) enter(selector, text string) {
	p.t.Helper()
	p.see(selector, "")
	p.eval("(e => (e.focus(), e.select?.()))(document.querySelector(%q))", selector)
	_, err := chromedp.Call(p.ctx, input.InsertText, input.InsertTextParams{Text: text})
	testkit.Must(p.t, err)
	// One event with its text, as a real key makes, so that the page can cancel the new line.
	_, err = chromedp.Call(p.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "Enter", Text: "\r", WindowsVirtualKeyCode: '\r'})
	testkit.Must(p.t, err)
}

func (p page) visit(view string) {
	p.t.Helper()
	link := fmt.Sprintf(`nav a[href="#/%s"]`, view)
	p.press(link)
	p.see(link+"[aria-current]", "")
}

// inspect checks the view's layout and labels on a desktop and a phone, and saves pictures of it
// if $SPINY_SCREENSHOTS names a folder.
func (p page) inspect(name string) {
	p.t.Helper()
	harness.Equal(p.t, name+": controls without a label", p.eval(`[...document.querySelectorAll("input, select, textarea, button, a")]
		.filter(e => !e.labels?.length && !e.ariaLabel && !e.textContent).length`), "0")
	for device, size := range map[string][2]int64{"desktop": {1200, 800}, "phone": {390, 800}} {
		p.do(chromedp.EmulateViewport(size[0], size[1]))
		harness.Equal(p.t, name+": too wide for a "+device, p.eval(`[...document.querySelectorAll("html, main, .log")].some(e => e.scrollWidth > e.clientWidth)`), "false")
		if dir := os.Getenv("SPINY_SCREENSHOTS"); dir != "" {
			p.photograph(filepath.Join(dir, name+"-"+device))
		}
	}
}

func (p page) photograph(prefix string) {
	for _, scheme := range []string{"light", "dark"} {
		_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		testkit.Must(p.t, err)
		picture, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
		testkit.Must(p.t, err)
		testkit.Must(p.t, os.WriteFile(prefix+"-"+scheme+".png", picture, 0o600))
	}
}
