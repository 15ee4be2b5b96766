package irc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ergochat/irc-go/ircmsg"
	"github.com/ergochat/irc-go/ircutils"
)

const (
	// registerTimeout allows for a server that first looks the client up.
	registerTimeout = time.Minute
	// spareNickEnds are tried in turn at the end of a nick that is taken.
	spareNickEnds = "_23456789"
	// everyServersNickBytes is the length of nick that no server refuses.
	everyServersNickBytes = 9
)

// wantedCapabilities bring ids and times for messages, and mark history.
var wantedCapabilities = []string{"batch", "message-tags", "server-time"}

// registration is the conversation that ends with the server's welcome.
type registration struct {
	*session
	// mayLackAccount is set if the nick is still to be registered, so that SASL may fail.
	mayLackAccount bool
	capabilities   []string
	spareNicks     int
	// ownRefused says that the server has called the configured nick erroneous.
	ownRefused bool
	sasl       saslStep
	welcomed   bool
}

type saslStep int

const (
	saslUnused saslStep = iota
	saslOffered
	saslAnswered
	saslSucceeded
)

// register introduces the bot to the server, and reports whether it has logged in to its account.
func (s *session) register(ctx context.Context) (loggedIn bool, err error) {
	r := &registration{session: s}
	if r.mayLackAccount, err = s.mustRegisterNick(ctx); err != nil {
		return false, err
	}
	waiting, cancel := context.WithTimeout(ctx, registerTimeout)
	defer cancel()
	defer context.AfterFunc(waiting, func() {
		_ = s.drop(errors.New("the server did not welcome the bot; check port and tls"))
	})()

	// A server that knows no capabilities ignores CAP, and one that does waits for CAP END.
	hello := []ircmsg.Message{command("CAP", "LS", "302"), command("NICK", s.Nick), command("USER", s.Username, "0", "*", s.Realname)}
	if !s.Password.IsZero() {
		hello = slices.Insert(hello, 0, command("PASS", s.Password.Reveal()))
	}
	for err = s.write(hello...); err == nil && !r.welcomed; {
		var m ircmsg.Message
		if m, err = s.read(); err != nil {
			return false, explainEarlyEnd(err)
		}
		s.view.observe(m)
		err = r.handle(m)
	}
	if err == nil && r.sasl == saslSucceeded && r.mayLackAccount {
		err = s.rememberRegistration(ctx)
	}
	return r.sasl == saslSucceeded, err
}

// explainEarlyEnd allows for servers that refuse a password only in words, or without saying so.
func explainEarlyEnd(err error) error {
	reason, said := errors.AsType[hangUp](err)
	switch {
	case !said:
		return err
	case strings.Contains(strings.ToLower(string(reason)), "bad password"):
		return fatalf("%w; check password", err)
	default:
		return fmt.Errorf("%w; if the server wants a password, check password", err)
	}
}

func (r *registration) handle(m ircmsg.Message) error {
	switch m.Command {
	case rplWelcome:
		r.welcomed = true
		if r.sasl == saslOffered || r.sasl == saslAnswered {
			return errors.New("the server broke off the SASL login")
		}
	case "CAP":
		return r.negotiate(m)
	case "AUTHENTICATE":
		return r.authenticate()
	case rplSASLSuccess:
		r.sasl = saslSucceeded
		return r.write(command("CAP", "END"))
	case errSASLFail, errSASLTooLong, errSASLAborted, errNickLocked:
		return r.saslFailed(m)
	case errNickInUse, errNickCollision, errUnavailable:
		return r.trySpareNick()
	case errErroneousNick:
		// Services that hold a nick for a while refuse it in these words too, but take one like it.
		if r.spareNicks != 1 || !r.ownRefused {
			r.ownRefused = r.ownRefused || r.spareNicks == 0
			return r.trySpareNick()
		}
		return fatalf("the server refuses the nick %s: %s; choose another nick", r.Nick, reasonOf(m))
	case errPasswordMismatch:
		return fatalf("the server refused the password: %s; check password", reasonOf(m))
	case errBanned:
		return fmt.Errorf("the server has banned the bot: %s; ask its operators", reasonOf(m))
	}
	return nil
}

func (r *registration) negotiate(m ircmsg.Message) error {
	switch param(m, 1) {
	case "LS":
		for offered := range strings.FieldsSeq(param(m, -1)) {
			if name, value, _ := strings.Cut(offered, "="); r.wants(name, value) && !slices.Contains(r.capabilities, name) {
				r.capabilities = append(r.capabilities, name)
			}
		}
		if moreToCome := len(m.Params) > 3; moreToCome {
			return nil
		}
		if len(r.capabilities) > 0 {
			return r.write(command("CAP", "REQ", strings.Join(r.capabilities, " ")))
		}
	case "ACK":
		if slices.Contains(r.capabilities, "sasl") {
			r.sasl = saslOffered
			return r.write(command("AUTHENTICATE", "PLAIN"))
		}
	case "NAK":
	default:
		return nil
	}
	return r.write(command("CAP", "END"))
}

func (r *registration) wants(capability, value string) bool {
	if capability == "sasl" {
		return !r.NickServ.Password.IsZero() && (value == "" || slices.Contains(strings.Split(value, ","), "PLAIN"))
	}
	return slices.Contains(wantedCapabilities, capability)
}

func (r *registration) authenticate() error {
	if r.sasl != saslOffered {
		return nil
	}
	r.sasl = saslAnswered
	var commands []ircmsg.Message
	for _, piece := range r.saslResponse() {
		commands = append(commands, command("AUTHENTICATE", piece))
	}
	return r.write(commands...)
}

// saslResponse names the account after the configured nick, whichever nick the bot has to use.
func (a *account) saslResponse() []string {
	return ircutils.EncodeSASLResponse([]byte(a.Nick + "\x00" + a.Nick + "\x00" + a.NickServ.Password.Reveal()))
}

func (r *registration) saslFailed(m ircmsg.Message) error {
	switch {
	case r.sasl != saslAnswered || m.Command == errSASLAborted:
		return fmt.Errorf("the server cannot take a SASL login at present: %s", reasonOf(m))
	case r.mayLackAccount:
		r.sasl = saslUnused
		return r.write(command("CAP", "END"))
	default:
		return fatalf("the server refused the SASL login as %s: %s; check nick and nickserv.password", r.Nick, reasonOf(m))
	}
}

func (r *registration) trySpareNick() error {
	if r.spareNicks == len(spareNickEnds) {
		return fmt.Errorf("the nick %s and %d like it are taken; choose another nick", r.Nick, r.spareNicks)
	}
	stem := ircmsg.TruncateUTF8Safe(r.Nick, max(len(r.Nick), everyServersNickBytes)-1)
	r.spareNicks++
	return r.write(command("NICK", stem+spareNickEnds[r.spareNicks-1:r.spareNicks]))
}
