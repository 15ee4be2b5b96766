package ircmock

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ergochat/irc-go/ircmsg"
)

var nickSyntax = regexp.MustCompile("^[A-Za-z\\[-`{-}][-0-9A-Za-z\\[-`{-}]{0,29}$")

// client is one connection. Its methods run under the server's lock.
type client struct {
	*Server
	out chan string

	nick, user, password, account string
	negotiating, welcomed         bool
	pinged, gone                  bool
	rooms                         map[string]bool
	// paidUntil is how far the client's commands have run ahead of the clock.
	paidUntil time.Time
}

// commands holds each command's cost in seconds, its least number of parameters, and whether it may precede the welcome.
var commands = map[string]struct {
	cost, params int
	early        bool
	do           func(c *client, params []string)
}{
	"PASS":         {0, 1, true, func(c *client, p []string) { c.password = p[0] }},
	"USER":         {0, 4, true, func(c *client, p []string) { c.user = "~" + p[0] }},
	"PONG":         {0, 1, true, func(c *client, _ []string) { c.pinged = false }},
	"QUIT":         {0, 0, true, func(c *client, _ []string) { c.expel("Quit") }},
	"PING":         {1, 1, false, func(c *client, p []string) { c.send(":irc.test PONG irc.test :%s", p[0]) }},
	"CAP":          {1, 1, true, (*client).negotiate},
	"AUTHENTICATE": {1, 1, true, (*client).authenticate},
	"NICK":         {5, 1, true, (*client).rename},
	"JOIN":         {2, 1, false, (*client).join},
	"USERHOST":     {1, 1, false, (*client).lookUp},
	"PRIVMSG":      {1, 2, false, (*client).relay},
}

func (c *client) send(format string, args ...any) {
	if !c.gone {
		c.out <- fmt.Sprintf(format, args...)
	}
}

func (c *client) reply(numeric, format string, args ...any) {
	c.send(":irc.test %s %s %s", numeric, cmp.Or(c.nick, "*"), fmt.Sprintf(format, args...))
}

func (c *client) hangUp() {
	if !c.gone {
		c.gone = true
		close(c.out)
	}
}

func (c *client) expel(reason string) {
	c.send("ERROR :Closing link: %s", reason)
	c.hangUp()
}

func (c *client) punish(reason string) {
	c.t.Errorf("the server hung up on the client: %s", reason)
	c.expel(reason)
}

func (c *client) ping() {
	switch {
	case c.gone:
	case c.pinged:
		c.punish("Ping timeout")
	case c.fault == nil:
		c.pinged = true
		c.send("PING :irc.test")
	}
}

func (c *client) mask() string { return c.nick + "!" + c.user + "@" + c.options.Host }

func (c *client) receive(line string) {
	if c.gone {
		return
	}
	c.received = append(c.received, line)
	m, err := ircmsg.ParseLine(line)
	if err != nil || len(line)+len("\r\n") > maxLineBytes {
		c.punish(fmt.Sprintf("Bad line %q", line))
		return
	}
	fault := None
	if c.fault != nil {
		fault = c.fault(m)
	}
	command, known := commands[m.Command]
	if c.welcomed {
		c.paidUntil = time.Now().Add(max(time.Until(c.paidUntil), 0) + time.Duration(command.cost)*time.Second)
	}
	switch {
	case time.Until(c.paidUntil) >= floodAllowance:
		c.punish("Excess flood")
	case fault == HangUp:
		c.hangUp()
	case fault == Ignore:
	case !known:
		c.reply("421", "%s :Unknown command", m.Command)
	case !command.early && !c.welcomed:
		c.reply("451", ":You have not registered")
	case len(m.Params) < command.params:
		c.reply("461", "%s :Not enough parameters", m.Command)
	default:
		command.do(c, m.Params)
		c.welcome()
	}
}

func (c *client) welcome() {
	switch {
	case c.welcomed || c.negotiating || c.nick == "" || c.user == "":
	case c.options.Password != "" && c.password != c.options.Password:
		c.reply("464", ":Password incorrect")
		c.expel("Access denied")
	default:
		c.welcomed = true
		c.reply("001", ":Welcome")
		c.reply("005", "CASEMAPPING=%s CHANTYPES=# :are supported", cmp.Or(c.options.CaseMapping, "ascii"))
		c.reply("422", ":No message of the day")
	}
}

func (c *client) negotiate(params []string) {
	c.negotiating = params[0] != "END"
	switch params[0] {
	case "LS":
		// One to a line, as a long list would be split.
		for _, capability := range c.options.Capabilities {
			c.reply("CAP", "LS * :%s", capability)
		}
		c.reply("CAP", "LS :")
	case "REQ":
		answer, wanted := "ACK", params[len(params)-1]
		for name := range strings.FieldsSeq(wanted) {
			if !slices.ContainsFunc(c.options.Capabilities, func(c string) bool { return strings.HasPrefix(c+"=", name+"=") }) {
				answer = "NAK"
			}
		}
		c.reply("CAP", "%s :%s", answer, wanted)
	}
}

func (c *client) authenticate(params []string) {
	response, _ := base64.StdEncoding.DecodeString(params[0])
	switch fields := strings.Split(string(response), "\x00"); {
	case params[0] == "PLAIN" && c.options.Accounts != nil:
		c.send("AUTHENTICATE +")
	case len(fields) == 3 && c.logIn(fields[1], fields[2]):
		c.reply("903", ":SASL authentication successful")
	default:
		c.reply("904", ":SASL authentication failed")
	}
}

func (c *client) logIn(account, password string) bool {
	if known, ok := c.options.Accounts[account]; !ok || known != password {
		return false
	}
	c.account = account
	c.reply("900", "%s %s :You are now logged in as %[2]s", c.mask(), account)
	return true
}

func (c *client) rename(params []string) {
	switch nick := params[0]; {
	case !nickSyntax.MatchString(nick):
		c.reply("432", "%s :Erroneous nickname", nick)
	case nick == c.options.Held:
		c.reply("432", "%s :Services reserved nickname", nick)
	case c.people[c.fold(nick)] != "":
		c.reply("433", "%s :Nickname is already in use", nick)
	case c.welcomed:
		c.send(":%s NICK :%s", c.mask(), nick)
		fallthrough
	default:
		c.nick = nick
	}
}

func (c *client) join(params []string) {
	name := params[0]
	switch room := c.options.Rooms[c.fold(name)]; {
	case !strings.HasPrefix(name, "#"):
		c.reply("403", "%s :No such channel", name)
	case room.Key != "" && !slices.Contains(params[1:], room.Key):
		c.reply("475", "%s :Cannot join channel (incorrect key)", name)
	case !c.rooms[c.fold(name)]:
		c.rooms[c.fold(name)] = true
		var tags string
		if slices.Contains(c.options.Capabilities, "server-time") {
			tags = "@time=" + time.Now().UTC().Format(time.RFC3339) + " "
		}
		c.send("%s:%s JOIN :%s", tags, c.mask(), c.fold(name))
		for _, line := range room.History {
			c.send("%s", line)
		}
	}
}

func (c *client) lookUp(params []string) {
	c.reply("302", ":%s", strings.Replace(c.people[c.fold(params[0])], "!", "=+", 1))
}

func (c *client) relay(params []string) {
	for target := range strings.SplitSeq(params[0], ",") {
		folded, text := c.fold(target), params[1]
		switch isRoom := strings.HasPrefix(target, "#"); {
		case text == "":
			c.reply("412", ":No text to send")
		case folded == "nickserv" && c.options.Accounts != nil:
			c.askNickServ(strings.Fields(text))
		case isRoom && (!c.rooms[folded] || c.options.Rooms[folded].Moderated):
			c.reply("404", "%s :Cannot send to channel", target)
		case !isRoom && c.people[folded] == "":
			c.reply("401", "%s :No such nick", target)
		default:
			room := maxLineBytes - len(":"+c.mask()+" PRIVMSG "+target+" :\r\n")
			c.relayed = append(c.relayed, Line{target, text[:min(len(text), room)]})
		}
	}
}

// askNickServ answers a little later, as services do, and repeats passwords as some of them do.
func (c *client) askNickServ(words []string) {
	answer := func() string {
		_, registered := c.options.Accounts[c.nick]
		switch {
		case words[0] == "REGISTER" && registered:
			return c.nick + " is already registered."
		case words[0] == "REGISTER" && len(words) == 3:
			c.options.Accounts[c.nick] = words[1]
			c.logIn(c.nick, words[1])
			return fmt.Sprintf("%s is now registered to %s, with the password %s.", c.nick, words[2], words[1])
		case words[0] == "IDENTIFY" && (len(words) == 2 && c.logIn(c.nick, words[1]) || len(words) == 3 && c.logIn(words[1], words[2])):
			return "You are now identified."
		default:
			return fmt.Sprintf("Invalid password \x02%s\x02.", words[len(words)-1])
		}
	}
	time.AfterFunc(time.Second, func() {
		c.change(func() { c.send(":NickServ!NickServ@services.test NOTICE %s :%s", c.nick, answer()) })
	})
}
