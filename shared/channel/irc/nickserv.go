package irc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ergochat/irc-go/ircfmt"
	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
)

const (
	// verdictTimeout is how long NickServ has to answer. It is a client too, so no PONG marks its end.
	verdictTimeout = 20 * time.Second
	// registeredState holds the nick and the server for which registering is done.
	registeredState = "registered"
)

// verdict is how a request to NickServ went.
type verdict struct {
	outcome outcome
	words   string
}

type outcome int

const (
	unclear outcome = iota
	accepted
	refused
	alreadyRegistered
)

// nickServPhrases holds the wording of Atheme and Anope, for the servers that send no numeric.
// The first that matches counts.
var nickServPhrases = []struct {
	outcome outcome
	phrases []string
}{
	{alreadyRegistered, []string{"already registered"}},
	{accepted, []string{"now identified", "now recognized", "now registered", "successfully identified", "already identified", "already logged in"}},
	{refused, []string{"invalid password", "password incorrect", "not a registered", "isn't registered", "not registered", "not a valid", "identify failed"}},
}

func (v *view) verdictIn(m ircmsg.Message) (verdict, bool) {
	switch {
	case m.Command == rplLoggedIn:
		return verdict{outcome: accepted}, true
	case m.Command != "NOTICE" || !v.same(m.Nick(), serviceNick(v.settings)):
		return verdict{}, false
	}
	words := ircfmt.Strip(param(m, -1))
	lower := strings.ToLower(words)
	for _, kind := range nickServPhrases {
		if slices.ContainsFunc(kind.phrases, func(phrase string) bool { return strings.Contains(lower, phrase) }) {
			return verdict{kind.outcome, words}, true
		}
	}
	return verdict{unclear, words}, true
}

func serviceNick(settings *irckind.Settings) string {
	nick, _, _ := strings.Cut(settings.NickServ.Service, "@")
	return nick
}

// logIn talks to NickServ, where the server has no SASL or the nick no account.
func (s *session) logIn(ctx context.Context) error {
	register, err := s.mustRegisterNick(ctx)
	if err != nil {
		return err
	}
	password := s.NickServ.Password.Reveal()
	var v verdict
	if register && s.view.hasWantedNick() {
		if v, err = s.tellNickServ(ctx, "REGISTER", password, s.NickServ.RegisterEmail); err != nil {
			return err
		}
	}
	if v.outcome != accepted {
		identify := []string{"IDENTIFY", password}
		if !s.view.hasWantedNick() {
			identify = []string{"IDENTIFY", s.Nick, password}
		}
		why := v.words
		if v, err = s.tellNickServ(ctx, identify...); err != nil {
			return err
		}
		v.words = strings.TrimSpace(why + " " + v.words)
	}
	switch {
	case v.outcome == refused:
		return fatalf("%s refused %s: %s; check nick and the settings under nickserv", s.NickServ.Service, s.Nick, v.words)
	case v.outcome != accepted:
		// Services speak many languages, and some say nothing at all, so this proves no failure.
		s.Log.Warn("NickServ did not confirm the login, so the bot may not be identified", "answer", s.redact(v.words))
	case register:
		return s.rememberRegistration(ctx)
	}
	return nil
}

// tellNickServ returns the first clear answer, or else the last words that came in time.
func (s *session) tellNickServ(ctx context.Context, words ...string) (verdict, error) {
	for len(s.view.verdicts) > 0 {
		<-s.view.verdicts
	}
	answers, err := s.ask(ctx, command("PRIVMSG", s.NickServ.Service, strings.Join(words, " ")))
	if err != nil {
		return verdict{}, err
	}
	if i := slices.IndexFunc(answers, isRefusal); i >= 0 {
		return verdict{}, fmt.Errorf("cannot reach %s: %s; if this network has none, set nickserv.enabled to false",
			s.NickServ.Service, reasonOf(answers[i]))
	}
	var v verdict
	for timeout := time.After(verdictTimeout); v.outcome == unclear; {
		select {
		case v = <-s.view.verdicts:
		case <-timeout:
			return v, nil
		case <-ctx.Done():
			return v, errors.New("the connection ended before NickServ answered")
		}
	}
	return v, nil
}

func (s *session) registration() string { return irckind.Fold(s.Nick + " " + s.Host) }

func (s *session) mustRegisterNick(ctx context.Context) (bool, error) {
	if s.NickServ.RegisterEmail == "" {
		return false, nil
	}
	done, err := s.State.Get(ctx, registeredState)
	if err != nil {
		return false, fmt.Errorf("look up whether the nick is registered: %w", err)
	}
	return string(done) != s.registration(), nil
}

func (s *session) rememberRegistration(ctx context.Context) error {
	if err := s.State.Put(ctx, registeredState, []byte(s.registration())); err != nil {
		return fmt.Errorf("remember that the nick is registered: %w", err)
	}
	return nil
}
