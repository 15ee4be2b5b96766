// Package ircmock is an IRC server for one client, without sockets, so that tests can run it on a
// simulated clock and break it at any line. Package irctest has the real servers.
//
// Like them it cuts a relayed line at 512 bytes, and hangs up on a client that sends a longer one,
// floods it or leaves a PING unanswered. Those three also fail the test.
package ircmock

import (
	"bufio"
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ergochat/irc-go/ircmsg"
)

const (
	maxLineBytes = 512
	// A client may be this far ahead of one command a second, as on InspIRCd.
	floodAllowance = 10 * time.Second
	pingEvery      = 20 * time.Second
)

// Options describes a network.
type Options struct {
	// CaseMapping is "ascii" unless it is "rfc1459".
	CaseMapping  string
	Capabilities []string
	Password     string
	// Accounts holds passwords by nick. NickServ is there unless it is nil.
	Accounts map[string]string
	// Held is a nick that the services keep from everybody.
	Held string
	// Host is the client's, as others see it.
	Host string
	// Rooms are open unless they are described here, under their name in lower case.
	Rooms map[string]Room
}

// Room is how a room treats the client.
type Room struct {
	Key       string
	Moderated bool
	// History is sent as it is, right after the client joins.
	History []string
}

// Line is a message as its readers get it.
type Line struct{ To, Text string }

// Fault is what a server does with a line instead of dealing with it.
type Fault int

// The faults.
const (
	None Fault = iota
	// Ignore passes over the line.
	Ignore
	// HangUp closes the connection.
	HangUp
)

// Server is safe for concurrent use.
type Server struct {
	t testing.TB

	mu       sync.Mutex
	options  Options
	down     bool
	dials    int
	client   *client
	people   map[string]string // masks by folded nick
	received []string
	relayed  []Line
	fault    func(ircmsg.Message) Fault
}

// New returns a server that runs until the test ends.
func New(t testing.TB, options Options) *Server {
	if options.Host == "" {
		options.Host = "client.test"
	}
	s := &Server{t: t, options: options, people: map[string]string{}}
	t.Cleanup(func() { s.SetDown(true) })
	return s
}

// Dial connects the client.
func (s *Server) Dial(context.Context, string, string) (net.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dials++; s.down {
		return nil, errors.New("connection refused")
	}
	near, far := net.Pipe()
	c := &client{Server: s, out: make(chan string, 4096), rooms: map[string]bool{}}
	s.client = c
	go c.writeTo(near)
	go c.readFrom(near)
	return far, nil
}

func locked[T any](s *Server, get func() T) T {
	s.mu.Lock()
	defer s.mu.Unlock()
	return get()
}

func (s *Server) change(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

// Dials counts the attempts to connect.
func (s *Server) Dials() int { return locked(s, func() int { return s.dials }) }

// Received returns the client's lines that start with prefix, from all its connections.
func (s *Server) Received(prefix string) []string {
	return slices.DeleteFunc(locked(s, func() []string { return slices.Clone(s.received) }),
		func(line string) bool { return !strings.HasPrefix(line, prefix) })
}

// Relayed returns what people have been shown.
func (s *Server) Relayed() []Line { return locked(s, func() []Line { return slices.Clone(s.relayed) }) }

// Account returns the account to which the client is logged in.
func (s *Server) Account() string { return locked(s, func() string { return s.client.account }) }

// InRoom tells whether the client is in a room.
func (s *Server) InRoom(name string) bool {
	return locked(s, func() bool { return !s.client.gone && s.client.rooms[s.fold(name)] })
}

// SetDown hangs up and refuses connections, or takes them again.
func (s *Server) SetDown(down bool) {
	s.change(func() {
		if s.down = down; down && s.client != nil {
			s.client.hangUp()
		}
	})
}

// Configure changes the network.
func (s *Server) Configure(edit func(*Options)) { s.change(func() { edit(&s.options) }) }

// Break has the server ask before it deals with each line. Nil mends it.
func (s *Server) Break(fault func(ircmsg.Message) Fault) { s.change(func() { s.fault = fault }) }

// Arrive puts somebody on the network, in place of whoever had the nick.
func (s *Server) Arrive(mask string) {
	nick, _, _ := strings.Cut(mask, "!")
	s.change(func() { s.people[s.fold(nick)] = mask })
}

// Leave frees a nick, unseen by the client.
func (s *Server) Leave(nick string) { s.change(func() { delete(s.people, s.fold(nick)) }) }

// Kick takes the client out of a room.
func (s *Server) Kick(room, reason string) {
	s.change(func() {
		delete(s.client.rooms, s.fold(room))
		s.client.send(":op!op@staff.test KICK %s %s :%s", room, s.client.nick, reason)
	})
}

// Push sends the client lines as they are.
func (s *Server) Push(lines ...string) {
	s.change(func() {
		for _, line := range lines {
			s.client.send("%s", line)
		}
	})
}

func (s *Server) fold(name string) string {
	if name = strings.ToLower(name); s.options.CaseMapping == "rfc1459" {
		return strings.NewReplacer("[", "{", "]", "}", `\`, "|", "^", "~").Replace(name)
	}
	return name
}

func (c *client) writeTo(socket net.Conn) {
	defer socket.Close()
	ping := time.NewTicker(pingEvery)
	defer ping.Stop()
	for {
		select {
		case line, open := <-c.out:
			if !open {
				return
			}
			_, _ = socket.Write([]byte(line + "\r\n")) // The reader notices a closed socket.
		case <-ping.C:
			c.change(c.ping)
		}
	}
}

func (c *client) readFrom(socket net.Conn) {
	defer c.change(c.hangUp)
	lines := bufio.NewScanner(socket)
	for lines.Scan() {
		// Real servers end a line at a lone CR too.
		for line := range strings.SplitSeq(lines.Text(), "\r") {
			c.change(func() { c.receive(line) })
		}
	}
}
