package chromium

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/spiny-gateway/spiny/internal/browser"
	"github.com/spiny-gateway/spiny/internal/netguard"
)

const viewWidth, viewHeight = 1280, 800

// launch starts Chromium on an empty profile in dir. It is driven over a pipe, so it has no
// debugging port. The guard's exceptions are taken from the settings.
func launch(ctx context.Context, settings browser.Settings, guard netguard.Guard, dir string) (*tab, error) {
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
		return nil, fmt.Errorf("make the browser's profile: %w", err)
	}
	guard.AllowedHosts = settings.AllowedHosts
	t := &tab{settings: settings, proxy: &proxy{guard: guard, only: settings.OnlyHosts}, nextRef: 1}
	ctx, cancel := context.WithCancel(ctx)
	address, err := t.proxy.listen(ctx)
	if err != nil {
		cancel()
		return nil, err
	}
	ctx, wait := chromedp.NewExecAllocator(ctx, options(settings, address, dir)...)
	ctx, release := chromedp.NewContext(ctx, chromedp.WithLogf(func(string, ...any) {}))
	t.ctx, t.close = ctx, func() {
		cancel()
		release()
		wait()
		_ = os.RemoveAll(dir) // what is left goes at the next launch
	}
	if err = chromedp.Do(ctx, chromedp.EmulateViewport(viewWidth, viewHeight)); err == nil {
		_, err = chromedp.CallBrowser(ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "deny"})
	}
	if err == nil { // nobody gives the window the focus, without which a page gets no focus events
		_, err = chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	}
	if err == nil {
		err = t.watch()
	}
	if err == nil {
		return t, nil
	}
	t.close()
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("no Chromium was found where commands run. The operator must install it there " +
			"(apt-get install chromium, or a sandbox image that has it), or set browser.executablePath")
	}
	return nil, fmt.Errorf("the browser did not start; the operator should check browser.executablePath, headless and noSandbox: %w", err)
}

func options(settings browser.Settings, proxy, dir string) []chromedp.ExecAllocatorOption {
	all := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.UserDataDir(dir), chromedp.DisableGPU,
		// Crash reports and caches would go to the home directory, which may be the workspace.
		chromedp.Env("XDG_CONFIG_HOME="+dir, "XDG_CACHE_HOME="+dir, "XDG_DATA_HOME="+dir),
		// Everything goes to the proxy, loopback too, and Chromium resolves no name itself.
		chromedp.ProxyServer(proxy),
		chromedp.Flag("proxy-bypass-list", "<-loopback>"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		// UDP would go around it. Chromium and its headless shell name the WebRTC switch differently.
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("webrtc-ip-handling-policy", "disable_non_proxied_udp"),
		chromedp.Flag("force-webrtc-ip-handling-policy", "disable_non_proxied_udp"),
		chromedp.Flag("disable-features", "Translate,MediaRouter,WebRtcHideLocalIpsWithMdns,"+
			"AutofillServerCommunication,OptimizationHints,NetworkTimeServiceQuerying"),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-domain-reliability", true),
		chromedp.Flag("block-new-web-contents", true),
		chromedp.Flag("disable-popup-blocking", false),
	)
	if settings.ExecutablePath != "" {
		all = append(all, chromedp.ExecPath(settings.ExecutablePath))
	}
	if !settings.Headless {
		all = append(all, chromedp.VisibleWindow)
	}
	if settings.NoSandbox { // chromedp adds it for root
		all = append(all, chromedp.NoSandbox)
	}
	return all
}
