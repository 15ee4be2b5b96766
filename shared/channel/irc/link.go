// Package irc holds an account's connection to an IRC server, over which it both hears and speaks.
// The settings, ids and markup are in package irckind.
//
// IRC acknowledges nothing, but a server deals with a client's lines in order. So each command is
// followed by a PING, and whatever came before the PONG is the command's answer.
package irc

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	dialTimeout = 30 * time.Second
	maxBackoff  = 2 * time.Minute
	// steadyAfter is how long a connection must last for the back-off to start afresh.
	steadyAfter = 2 * time.Minute
)

// account is one nick on one network, over any number of connections.
type account struct {
	*irckind.Settings
	id   ids.Account
	dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// Open returns the link of an IRC account.
func Open(a config.Account) link.Link {
	return &account{Settings: a.Settings().(*irckind.Settings), id: a.ID, dial: new(net.Dialer).DialContext}
}

// ServerPort implements [link.Dialer].
func (a *account) ServerPort() int { return a.Port }

// fatalError is a failure that only a person can mend. Repeating a wrong password gets a host banned.
type fatalError struct{ error }

func fatalf(format string, args ...any) error { return fatalError{fmt.Errorf(format, args...)} }

// Run implements [link.Link].
func (a *account) Run(ctx context.Context, h link.Holder) error {
	inbox := newInbox(h.Deliver, h.Log)
	var storing sync.WaitGroup
	storing.Go(func() { inbox.store(ctx) })
	defer storing.Wait()
	defer inbox.close()

	for failures := 1; ; failures++ {
		start := time.Now()
		err := a.connect(ctx, h, inbox)
		if ctx.Err() != nil {
			return nil // A connection cut short by stopping is no failure.
		}
		trouble := a.redact(err.Error())
		h.Report(link.Status{Identity: a.Nick, Trouble: trouble})
		if _, fatal := errors.AsType[fatalError](err); fatal {
			return errors.New(trouble)
		}
		if time.Since(start) > steadyAfter {
			failures = 1
		}
		wait := platform.Backoff(failures, maxBackoff)
		wait += rand.N(wait / 4)
		h.Log.Warn("reconnecting to IRC", "error", trouble, "retryIn", wait)
		if platform.Sleep(ctx, wait) != nil {
			return nil
		}
	}
}

// connect holds one connection, and returns why it ended.
func (a *account) connect(ctx context.Context, h link.Holder, inbox *inbox) error {
	socket, err := a.open(ctx)
	if err != nil {
		return err
	}
	s := &session{account: a, Holder: h, connection: newConnection(socket), inbox: inbox, view: newView(a.Settings)}
	return s.run(ctx)
}

func (a *account) address() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }

func (a *account) open(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	socket, err := a.dial(ctx, "tcp", a.address())
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s (%w); check host and port", a.address(), err)
	}
	if !a.TLS {
		return socket, nil
	}
	config := &tls.Config{ServerName: a.Host}
	if a.CA != "" {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(a.CA))
	}
	secured := tls.Client(socket, config)
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = socket.Close() // The handshake's error says more.
		if _, distrusted := errors.AsType[*tls.CertificateVerificationError](err); distrusted {
			return nil, fmt.Errorf("%s is not trusted (%w); check host, or name the certificate of its authority in caFile", a.address(), err)
		}
		return nil, fmt.Errorf("no TLS with %s (%w); check that the port takes TLS, as 6697 usually does", a.address(), err)
	}
	return secured, nil
}
