package chromium

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"reflect"
	"syscall"
	"time"

	"github.com/spiny-gateway/spiny/internal/browser"
	"github.com/spiny-gateway/spiny/internal/netguard"
)

const notOpen = "no page is open: a browser ends when it is left idle. Use open"

// server keeps one session's browser between calls, and answers them one at a time.
type server struct {
	place place
	guard netguard.Guard
	idle  time.Duration
	tab   *tab
}

// serve returns when the browser is closed or idle, and at once if the session has a server.
func (s *server) serve(ctx context.Context) error {
	lock, err := os.OpenFile(s.place.lock(), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		return nil
	} else if err != nil {
		return err
	}
	_ = os.Remove(s.place.socket()) // of a server that was killed
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: s.place.socket(), Net: "unix"})
	if err != nil {
		return err
	}
	// Leaving comes before the answer to close, so that the next open finds the place free.
	leave := func() {
		_ = listener.Close()
		s.closeTab()
		_ = lock.Close()
	}
	defer leave()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		_ = listener.SetDeadline(time.Now().Add(s.idle)) // fails only once closed
		conn, err := listener.Accept()
		if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, net.ErrClosed) {
			return nil
		} else if err != nil {
			return err
		}
		s.answer(ctx, conn, leave)
	}
}

func (s *server) answer(ctx context.Context, conn net.Conn, leave func()) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(browser.CallTimeout))
	var (
		request browser.Request
		reply   browser.Reply
	)
	err := json.NewDecoder(conn).Decode(&request)
	if err == nil && request.Action == browser.Close {
		leave()
	} else if err == nil {
		reply, err = s.do(ctx, request)
	}
	if err != nil {
		reply.Error = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(reply) // the caller may have been stopped
}

func (s *server) do(ctx context.Context, r browser.Request) (reply browser.Reply, err error) {
	if err := r.Check(); err != nil {
		return reply, err
	}
	// A browser never outlasts the address rules that it was started with.
	if s.tab != nil && (s.tab.ctx.Err() != nil || !reflect.DeepEqual(s.tab.settings, r.Settings)) {
		s.closeTab()
	}
	if s.tab == nil {
		if r.Action != browser.Open {
			return reply, errors.New(notOpen)
		}
		if s.tab, err = launch(ctx, r.Settings, s.guard, s.place.profile()); err != nil {
			return reply, err
		}
	}
	if reply, err = s.tab.do(r); errors.Is(err, context.DeadlineExceeded) {
		s.closeTab()
		err = fmt.Errorf("the page did not answer within %s, so the browser was closed", actionTimeout)
	}
	return reply, err
}

func (s *server) closeTab() {
	if s.tab != nil {
		s.tab.close()
		s.tab = nil
	}
}
