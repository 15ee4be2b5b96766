package slack

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/message"
)

var quiet = slog.New(slog.DiscardHandler)

func connect(t *testing.T, s Socket, deliver channel.Deliver) {
	s.pause = time.Millisecond
	done := make(chan error)
	go func() { done <- s.Connect(t.Context(), deliver, quiet) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
}

func stored(context.Context, message.Inbound) error { return nil }

func TestEnvelopeIsAcknowledgedOnlyOnceStored(t *testing.T) {
	mock, account := setUp(t)
	var attempts atomic.Int32
	connect(t, NewSocket(account, nil), func(context.Context, message.Inbound) error {
		if attempts.Add(1) == 1 {
			return errors.New("the disk is full")
		}
		return nil
	})
	mock.Push(mock.DM("U1", "hello"))
	mock.WaitConfirmed()
	if attempts.Load() < 2 {
		t.Error("a message that was not stored was acknowledged")
	}
}

func TestSocketIsReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		pingEvery time.Duration
		end       func(*slackmock.App)
	}{
		"on request":   {time.Hour, func(a *slackmock.App) { a.Disconnect("refresh_requested") }},
		"when it dies": {200 * time.Millisecond, (*slackmock.App).Stall},
	} {
		t.Run(name, func(t *testing.T) {
			mock, account := setUp(t)
			mock.Script("apps.connections.open", slackmock.Refuse("internal_error"))
			s := NewSocket(account, nil)
			s.pingEvery = c.pingEvery
			connect(t, s, stored)
			mock.Wait("a socket", func() bool { return mock.Connections() > 0 })
			c.end(mock)
			mock.Wait("another socket", func() bool { return mock.Connections() > 1 })
			mock.Push(mock.DM("U1", "hello"))
			mock.WaitConfirmed()
		})
	}
}

func TestRevokedAppTokenEndsTheConnection(t *testing.T) {
	mock, account := setUp(t)
	mock.Script("apps.connections.open", slackmock.Refuse("token_revoked"))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := NewSocket(account, nil).Connect(ctx, stored, quiet); err == nil || !strings.Contains(err.Error(), "check appToken") {
		t.Errorf("got %v", err)
	}
}

func TestAnUnusualDisconnectIsLoggedAndBackedOffFrom(t *testing.T) {
	mock, account := setUp(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var log strings.Builder
	done := make(chan error, 1)
	mock.Disconnect("too_many_websockets")
	go func() { done <- NewSocket(account, nil).Connect(ctx, stored, slog.New(slog.NewTextHandler(&log, nil))) }()
	mock.Wait("another socket", func() bool { return mock.Connections() > 1 })
	stop()
	if err := <-done; err != nil || !strings.Contains(log.String(), "too_many_websockets") || !strings.Contains(log.String(), "retryIn=500ms") {
		t.Errorf("got %v after %s", err, &log)
	}
}
