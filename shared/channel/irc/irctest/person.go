package irctest

import (
	"io"
	"log"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ergochat/irc-go/ircevent"
	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// Person is somebody on a server, through a client that is not ours. A person does not reconnect.
type Person struct {
	t      testing.TB
	client *ircevent.Connection
	// Each channel is roomy enough that the client never waits for the test.
	heard            chan Line
	notices, answers chan ircmsg.Message
	gone             chan struct{}
}

// Line is a message as the server relayed it.
type Line struct {
	// From is a nick, and To a room or a nick.
	From, To, Text string
}

// Connect puts a person on the server, whose user name is the nick.
func (s *Server) Connect(nick string) *Person {
	s.t.Helper()
	return s.ConnectAs(nick, nick)
}

// ConnectAs puts a person with a user name of their own on the server.
func (s *Server) ConnectAs(nick, user string) *Person {
	s.t.Helper()
	const room = 4096
	p := &Person{
		t: s.t, heard: make(chan Line, room), gone: make(chan struct{}),
		notices: make(chan ircmsg.Message, room), answers: make(chan ircmsg.Message, room),
		client: &ircevent.Connection{
			Server: address(s.TLSPort), UseTLS: true, TLSConfig: s.tlsConfig(), Password: s.Password,
			Nick: nick, User: user, Timeout: patience, Log: log.New(io.Discard, "", 0),
		},
	}
	p.client.AddCallback("PRIVMSG", func(m ircmsg.Message) { p.heard <- Line{m.Nick(), m.Params[0], m.Params[1]} })
	p.client.AddCallback("NOTICE", func(m ircmsg.Message) { p.notices <- m })
	for _, command := range []string{"PONG", ircevent.RPL_NAMREPLY, ircevent.RPL_ISON, ircevent.RPL_USERHOST, ircevent.RPL_WHOISACCOUNT} {
		p.client.AddCallback(command, func(m ircmsg.Message) { p.answers <- m })
	}
	p.client.AddDisconnectCallback(func(ircmsg.Message) { close(p.gone) })
	testkit.Must(s.t, p.client.Connect())
	s.t.Cleanup(p.client.Quit)
	if got := p.client.CurrentNick(); got != nick {
		s.t.Fatalf("the nick %s is taken; the server gave %s", nick, got)
	}
	return p
}

// Do sends a command, and waits until the server has dealt with it.
func (p *Person) Do(command string, params ...string) {
	p.t.Helper()
	p.ask("", command, params...)
}

// ask sends a command and returns its answers of one kind.
func (p *Person) ask(answer, command string, params ...string) (answers []ircmsg.Message) {
	p.t.Helper()
	const token = "done"
	testkit.Must(p.t, p.client.Send(command, params...))
	testkit.Must(p.t, p.client.Send("PING", token))
	for {
		m := receive(p.t, "the answer to "+command, p.answers)
		if m.Command == "PONG" && last(m) == token {
			return answers
		}
		if m.Command == answer {
			answers = append(answers, m)
		}
	}
}

// Join enters a room. Whoever enters first is its operator.
func (p *Person) Join(room string) {
	p.t.Helper()
	p.Do("JOIN", room)
}

// Say sends a message to a room or a nick.
func (p *Person) Say(to, text string) {
	p.t.Helper()
	p.Do("PRIVMSG", to, text)
}

// Hear waits for the next message, in any room or in private.
func (p *Person) Hear() Line {
	p.t.Helper()
	return receive(p.t, "a message", p.heard)
}

// Unheard returns the messages that the server has relayed so far and [Person.Hear] has not returned.
func (p *Person) Unheard() (lines []Line) {
	p.t.Helper()
	p.Do("ISON", p.client.CurrentNick())
	for len(p.heard) > 0 {
		lines = append(lines, <-p.heard)
	}
	return lines
}

// Quit leaves the server, and waits until the nick is free.
func (p *Person) Quit() {
	p.t.Helper()
	p.client.Quit()
	receive(p.t, "the server to hang up", p.gone)
}

// Mask returns the person's nick!user@host, as the server shows it.
func (p *Person) Mask() string {
	p.t.Helper()
	nick := p.client.CurrentNick()
	_, userHost, _ := strings.Cut(last(p.ask(ircevent.RPL_USERHOST, "USERHOST", nick)[0]), "=+")
	return nick + "!" + strings.TrimSpace(userHost)
}

// Members returns the nicks in a room.
func (p *Person) Members(room string) (nicks []string) {
	p.t.Helper()
	for _, m := range p.ask(ircevent.RPL_NAMREPLY, "NAMES", room) {
		for name := range strings.FieldsSeq(last(m)) {
			nicks = append(nicks, strings.TrimLeft(name, "~&@%+"))
		}
	}
	return nicks
}

// AwaitMember waits until a nick is in a room.
func (p *Person) AwaitMember(room, nick string) {
	p.t.Helper()
	await(p.t, nick+" to be in "+room, func() bool { return slices.Contains(p.Members(room), nick) })
}

// AwaitOnline waits until somebody has a nick.
func (p *Person) AwaitOnline(nick string) {
	p.t.Helper()
	await(p.t, nick+" to be online", func() bool { return p.Online(nick) })
}

// Online tells whether somebody has a nick.
func (p *Person) Online(nick string) bool {
	p.t.Helper()
	return strings.TrimSpace(last(p.ask(ircevent.RPL_ISON, "ISON", nick)[0])) != ""
}

// Account returns the account to which a nick is logged in, if any.
func (p *Person) Account(nick string) string {
	p.t.Helper()
	for _, m := range p.ask(ircevent.RPL_WHOISACCOUNT, "WHOIS", nick) {
		return m.Params[2]
	}
	return ""
}

// Register gives the person's nick an account at NickServ.
func (p *Person) Register(password string) {
	p.t.Helper()
	p.Say("NickServ", "REGISTER "+password+" owner@irc.test")
	for notice := ""; !strings.Contains(notice, "is now registered"); {
		notice = last(receive(p.t, "NickServ to register the nick", p.notices))
	}
}

func last(m ircmsg.Message) string { return m.Params[len(m.Params)-1] }

func receive[T any](t testing.TB, what string, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatalf("gave up waiting for %s", what)
	}
	return value
}
