package irc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/ergochat/irc-go/ircmsg"
	"github.com/ergochat/irc-go/ircreader"
	"golang.org/x/time/rate"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
)

const (
	// maxLineBytes counts the CR LF, and in a relayed line the sender's prefix too.
	maxLineBytes = 512
	// maxReadBytes has room for a line's tags, and for servers that allow longer lines.
	maxReadBytes = 16 << 10
	// answerTimeout is how long a server may take to read a line or to answer it.
	answerTimeout = 30 * time.Second
	// maxAnswers bounds what is kept of one exchange.
	maxAnswers = 32

	// Servers charge a client about a second for a command, and drop or delay one that is ten
	// seconds ahead. The burst stays below that, as they count in whole seconds.
	commandEvery = 1100 * time.Millisecond
	commandBurst = 8
)

// surcharges holds what InspIRCd charges beyond that second.
var surcharges = map[string]int{"JOIN": 1, "NICK": 4}

// errUnanswered wraps the failure of commands that may have been carried out.
var errUnanswered = errors.New("the server did not confirm it")

// connection carries lines over one socket.
type connection struct {
	socket net.Conn
	reader ircreader.Reader
	pace   *rate.Limiter
	// alive ends with the connection, and its cause says why.
	alive context.Context
	end   context.CancelCauseFunc
	// floor is held by whoever has the right to an exchange, so that every answer has one owner.
	floor chan struct{}

	mu        sync.Mutex
	exchanges int
	pending   *exchange
}

// exchange collects the server's answers until the PONG with its token.
type exchange struct {
	token    string
	answers  []ircmsg.Message
	answered chan struct{}
}

func newConnection(socket net.Conn) *connection {
	c := &connection{socket: socket, pace: rate.NewLimiter(rate.Every(commandEvery), commandBurst), floor: make(chan struct{}, 1)}
	c.reader.Initialize(socket, maxLineBytes, maxReadBytes)
	c.alive, c.end = context.WithCancelCause(context.Background())
	return c
}

// drop closes the connection, and returns the first reason that was given for it.
func (c *connection) drop(reason error) error {
	c.end(reason)
	_ = c.socket.Close() // It may be closed already.
	return context.Cause(c.alive)
}

func command(name string, params ...string) ircmsg.Message {
	return ircmsg.MakeMessage(nil, "", name, params...)
}

// param returns a parameter, counted from the end if i is negative, or "" if the server left it out.
func param(m ircmsg.Message, i int) string {
	if i < 0 {
		i += len(m.Params)
	}
	if i < 0 || i >= len(m.Params) {
		return ""
	}
	return m.Params[i]
}

// write is the only way to the socket. It writes nothing unless each command makes one whole line.
func (c *connection) write(commands ...ircmsg.Message) error {
	var lines []byte
	for _, m := range commands {
		line, err := m.LineBytesStrict(true, maxLineBytes)
		if err != nil {
			return fmt.Errorf("cannot send %s: %w", m.Command, err)
		}
		lines = append(lines, line...)
	}
	_ = c.socket.SetWriteDeadline(time.Now().Add(answerTimeout)) // A closed socket fails the write too.
	if _, err := c.socket.Write(lines); err != nil {
		return fmt.Errorf("%w: %w", errUnanswered, c.drop(fmt.Errorf("the connection broke: %w", err)))
	}
	return nil
}

// read returns the next line that is not the connection's own business. It belongs to one goroutine.
func (c *connection) read() (ircmsg.Message, error) {
	for {
		line, err := c.reader.ReadLine()
		if err != nil {
			return ircmsg.Message{}, c.drop(fmt.Errorf("the connection broke: %w", err))
		}
		switch m, err := ircmsg.ParseLine(string(line)); {
		case err != nil: // One bad line is no reason to miss the good ones.
		case m.Command == "PING":
			_ = c.write(command("PONG", param(m, 0))) // If the socket broke, the next read says so.
		case m.Command == "ERROR":
			return ircmsg.Message{}, c.drop(hangUp(param(m, -1)))
		default:
			return m, nil
		}
	}
}

// hangUp is a server's reason for closing the connection.
type hangUp string

func (h hangUp) Error() string { return "the server hung up: " + string(h) }

// collect gives a line to the exchange that waits for it, if there is one.
func (c *connection) collect(m ircmsg.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch e := c.pending; {
	case e == nil:
	case m.Command == "PONG" && param(m, -1) == e.token:
		c.pending = nil
		close(e.answered)
	case (isRefusal(m) || m.Command == rplUserHost) && len(e.answers) < maxAnswers:
		e.answers = append(e.answers, m)
	}
}

// take waits for the floor, and then until the server would bear commands of that cost at once.
func (c *connection) take(ctx context.Context, cost int) (release func(), err error) {
	select {
	case c.floor <- struct{}{}:
	case <-c.alive.Done():
		return nil, context.Cause(c.alive)
	case <-ctx.Done():
		return nil, errors.New("the server is slow to answer")
	}
	release = func() { <-c.floor }
	if err := c.pace.WaitN(ctx, cost); err != nil {
		release()
		return nil, errors.New("the server's flood limit left no time")
	}
	return release, nil
}

// rest waits until commands of that cost would not have to wait. It fails if the connection has ended.
func (c *connection) rest(ctx context.Context, cost int) error {
	lack := float64(cost) - c.pace.Tokens()
	select {
	case <-time.After(time.Duration(lack * float64(commandEvery))):
		return context.Cause(c.alive)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// costOf is what a server charges for an exchange of these commands.
func costOf(commands ...ircmsg.Message) int {
	cost := len(commands) + 1
	for _, m := range commands {
		cost += surcharges[m.Command]
	}
	return cost
}

// ask takes the floor for one exchange.
func (c *connection) ask(ctx context.Context, commands ...ircmsg.Message) ([]ircmsg.Message, error) {
	release, err := c.take(ctx, costOf(commands...))
	if err != nil {
		return nil, err
	}
	defer release()
	return c.exchange(ctx, commands...)
}

// exchange sends commands, and returns their refusals and look-ups once the server has dealt with
// them. The caller holds the floor. If no answer comes in time the connection is dropped, because
// a late one would be taken for the next command's.
func (c *connection) exchange(ctx context.Context, commands ...ircmsg.Message) ([]ircmsg.Message, error) {
	if c.alive.Err() != nil {
		return nil, context.Cause(c.alive)
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	c.mu.Lock()
	c.exchanges++
	e := &exchange{token: "spiny-" + strconv.Itoa(c.exchanges), answered: make(chan struct{})}
	c.pending = e
	c.mu.Unlock()
	if err := c.write(append(commands, command("PING", e.token))...); err != nil {
		return nil, err
	}
	select {
	case <-e.answered:
	case <-c.alive.Done():
	case <-ctx.Done():
	}
	// An answer counts even if the connection ended right after it.
	select {
	case <-e.answered:
		return e.answers, nil
	default:
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		// This is a shutdown, during which a send may still need the connection.
		return nil, fmt.Errorf("%w: %w", errUnanswered, context.Cause(ctx))
	}
	return nil, fmt.Errorf("%w: %w", errUnanswered, c.drop(errors.New("the server stopped answering")))
}

// quit says goodbye, which frees the nick at once, and closes the connection.
func (c *connection) quit() {
	const patience = time.Second
	timer := time.AfterFunc(patience, func() { _ = c.drop(net.ErrClosed) })
	defer timer.Stop()
	_ = c.write(command("QUIT")) // The connection ends either way.
	<-c.alive.Done()
}

// reasonOf quotes a refusal.
func reasonOf(m ircmsg.Message) string {
	return irckind.OneLine(param(m, -1)) + " (" + m.Command + ")"
}
