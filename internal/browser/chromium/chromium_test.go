//go:build sandbox

package chromium

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/spiny-gateway/spiny/internal/browser"
	"github.com/spiny-gateway/spiny/internal/netguard"
)

// visit is a browser whose proxy knows two made-up names for loopback, of which site.test is
// allowed. It refuses every other name unresolved, and can dial nothing but loopback.
func visit(t *testing.T, site http.HandlerFunc) (base string, do func(browser.Request) string) {
	t.Helper()
	web := httptest.NewServer(site)
	t.Cleanup(web.Close)
	s := &server{place: place(filepath.Join(t.TempDir(), "b")), guard: netguard.Guard{
		Lookup: func(_ context.Context, _, host string) ([]netip.Addr, error) {
			if host != "site.test" && host != "inner.test" && host != "localhost" {
				t.Errorf("resolved %s", host)
				return nil, errors.New("unknown host")
			}
			return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
		},
		Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
			if address != web.Listener.Addr().String() {
				t.Errorf("dialled %s", address)
				return nil, errors.New("not the site")
			}
			return new(net.Dialer).DialContext(ctx, network, address)
		},
	}}
	t.Cleanup(s.closeTab)
	return strings.Replace(web.URL, "127.0.0.1", "site.test", 1), func(r browser.Request) string {
		r.Settings = browser.Settings{
			Headless: true, AllowedHosts: []string{"site.test"}, OnlyHosts: []string{"site.test", "inner.test", "localhost", "127.0.0.1"},
		}
		reply, err := s.do(t.Context(), r)
		if err != nil {
			return "error: " + err.Error()
		}
		return reply.Page + reply.Note
	}
}

func want(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("no %q in %.600q", part, got)
		}
	}
}

func TestElementsAreUsedByTheirRefs(t *testing.T) {
	base, do := visit(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		if r.URL.Path == "/sent" {
			fmt.Fprint(w, r.URL.RawQuery, strings.Repeat(" word", 5000), "<button>Last</button>")
			return
		}
		fmt.Fprint(w, `<form action=/sent target=_blank><input name=a value=old><input name=b type=password value=hidden>
			<select name=c><option>S<option value=l>Large</select><input name=d type=checkbox onclick="alert(1)">
			<input name=e value=old><input type=hidden name=f><button>Go</button></form>`)
	})
	want(t, do(browser.Request{Action: browser.Read}), "no page is open")
	want(t, do(browser.Request{Action: browser.Open, URL: base}), `[e1] input:text "a" value="old"`, `"b" filled`, `[e6] button "Go"`)
	want(t, do(browser.Request{Action: browser.Type, Ref: "e3", Text: "Huge"}), "no such option")
	want(t, do(browser.Request{Action: browser.Type, Ref: "e3", Text: "Large"}), `value="l"`)
	want(t, do(browser.Request{Action: browser.Type, Ref: "e4", Text: "x"}), "takes no text")
	want(t, do(browser.Request{Action: browser.Click, Ref: "e4"}), `"d" checked`)
	do(browser.Request{Action: browser.Type, Ref: "e5"})
	want(t, do(browser.Request{Action: browser.Type, Ref: "e1", Text: `é")`, Submit: true}),
		"a=%C3%A9%22%29&b=hidden&c=l&d=on&e=&f=", "read with offset 20000")
	want(t, do(browser.Request{Action: browser.Read, Offset: 20000}), `[e7] button "Last"`)
	want(t, do(browser.Request{Action: browser.Click, Ref: "e1"}), "no such element")
}

// probes tries each kind of connection on a TCP and a UDP port, and reports when all have ended.
const probes = `<script>
const tried = [], ended = (e, ...names) => new Promise(done => names.forEach(n => e.addEventListener(n, done)));
for (const host of ["127.0.0.1", "localhost", "inner.test"]) {
  const at = host + ":%d", image = new Image();
  image.src = "http://" + at;
  tried.push(fetch("http://" + at), fetch("https://" + at), ended(image, "load", "error"), ended(new WebSocket("ws://" + at), "close"));
}
const peer = new RTCPeerConnection({iceServers: [{urls: "stun:127.0.0.1:%d"}, {urls: "turn:127.0.0.1:%[1]d?transport=tcp", username: "u", credential: "c"}]});
peer.createDataChannel("");
tried.push(new Promise(done => peer.onicecandidate = e => e.candidate || done()));
peer.setLocalDescription();
Promise.allSettled(tried).then(() => new WebSocket("ws://" + location.host + "/done"));
</script>`

func TestNothingReachesAPrivateListener(t *testing.T) {
	var reached atomic.Int32
	private := httptest.NewUnstartedServer(http.NotFoundHandler())
	private.Config.ConnState = func(net.Conn, http.ConnState) { reached.Add(1) }
	private.Start()
	defer private.Close()
	udp, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer udp.Close()
	go func() {
		if _, err := udp.Read(make([]byte, 1500)); err == nil {
			reached.Add(1)
		}
	}()
	done := make(chan struct{})
	base, do := visit(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/away":
			http.Redirect(w, r, private.URL, http.StatusFound)
		case "/done":
			if conn, err := websocket.Accept(w, r, nil); err == nil {
				close(done)
				_ = conn.CloseNow()
			}
		case "/":
			fmt.Fprintf(w, probes, netip.MustParseAddrPort(private.Listener.Addr().String()).Port(),
				netip.MustParseAddrPort(udp.LocalAddr().String()).Port())
		}
	})
	for _, address := range []string{private.URL, base + "/away", strings.Replace(private.URL, "http://127.0.0.1", "https://inner.test", 1)} {
		want(t, do(browser.Request{Action: browser.Open, URL: address}), "not a public address", "allowedHostnames")
	}
	want(t, do(browser.Request{Action: browser.Open, URL: "http://unlisted.test"}), "hostnameAllowlist")
	want(t, do(browser.Request{Action: browser.Open, URL: base}), "URL: "+base)
	select {
	case <-done:
	case <-time.After(time.Minute):
		t.Error("the page's connections did not end, or its own WebSocket did not get through")
	}
	if reached.Load() > 0 {
		t.Error("a private listener was reached")
	}
}

func TestAnIdleServerEndsAndLeavesNoProfile(t *testing.T) {
	s := &server{place: place(filepath.Join(t.TempDir(), "b")), idle: time.Millisecond}
	var err error
	if s.tab, err = launch(t.Context(), browser.Settings{Headless: true, OnlyHosts: []string{}}, s.guard, s.place.profile()); err != nil {
		t.Fatal(err)
	}
	if err := s.serve(t.Context()); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(s.place.profile()); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the profile is still there: %v", err)
	}
}
