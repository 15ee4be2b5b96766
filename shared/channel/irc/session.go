package irc

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// checkEvery is how often a connection is tested, and a lost nick claimed.
	checkEvery = 30 * time.Second
	// maxRejoinWait is the longest pause between attempts to enter a room.
	maxRejoinWait = 10 * time.Minute
)

// session is an account's time on one connection. One goroutine listens, one keeps the nick and the
// rooms, and one sends replies.
type session struct {
	*account
	*connection
	link.Holder
	inbox *inbox
	view  *view
}

// run returns once the connection is closed and nothing uses it.
func (s *session) run(ctx context.Context) error {
	var running sync.WaitGroup
	defer running.Wait()
	defer s.drop(errors.New("the connection was closed")) //nolint:errcheck // It returns a reason, not a failure.

	loggedIn, err := s.register(ctx)
	if err != nil {
		return err
	}
	running.Go(s.listen)
	defer s.quit()

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	context.AfterFunc(s.alive, func() { stop(context.Cause(s.alive)) })
	if err := s.arrive(ctx, loggedIn); err != nil {
		return causeOr(ctx, err)
	}
	running.Go(func() { stop(s.tend(ctx)) })
	for {
		err := s.rest(ctx, privateCost)
		if err == nil {
			err = s.Outgoing.Next(ctx, s.send)
		}
		if err != nil {
			return causeOr(ctx, err)
		}
	}
}

// causeOr prefers the reason why ctx ended to an error that may only follow from it.
func causeOr(ctx context.Context, err error) error {
	if _, fatal := errors.AsType[fatalError](err); fatal || ctx.Err() == nil {
		return err
	}
	return context.Cause(ctx)
}

// listen never waits for the store, so the server's PINGs are always answered in time.
func (s *session) listen() {
	for {
		m, err := s.read()
		if err != nil {
			return
		}
		s.view.observe(m)
		if m.Command == "PRIVMSG" {
			if inbound, ok := s.view.decode(s.id, m); ok {
				s.inbox.add(inbound)
			}
		}
		s.collect(m)
	}
}

// arrive does what must come before the first reply.
func (s *session) arrive(ctx context.Context, loggedIn bool) error {
	// The server tells its rules after its welcome, and has finished once it answers.
	if _, err := s.ask(ctx); err != nil {
		return err
	}
	// Logging in comes first, since rooms may demand it, and since it may hide the bot's address.
	if !loggedIn && !s.NickServ.Password.IsZero() {
		if err := s.logIn(ctx); err != nil {
			return err
		}
	}
	if err := s.joinRooms(ctx); err != nil {
		return err
	}
	nick := s.view.nick()
	if !s.view.hasWantedNick() {
		s.Log.Warn("the IRC nick is taken, so another serves until it is free", "wanted", s.Nick, "nick", nick)
	}
	s.Log.Info("connected to IRC", "server", s.address(), "nick", nick)
	return nil
}

// tend reports the connection as up, notices when it is dead, and wins back the nick and the rooms.
func (s *session) tend(ctx context.Context) error {
	check := time.NewTicker(checkEvery)
	defer check.Stop()
	for reported := ""; ; {
		if nick := s.view.nick(); nick != reported {
			reported = nick
			s.Report(link.Status{Identity: nick})
		}
		var err error
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-check.C:
			err = s.claimNick(ctx)
		case <-s.view.nickFreed:
			err = s.claimNick(ctx)
		case <-s.view.nextJoin():
			err = s.joinRooms(ctx)
		case <-s.view.changed:
		}
		if err != nil {
			return err
		}
	}
}

// claimNick asks for the configured nick if the bot lacks it. Either way the server must answer.
func (s *session) claimNick(ctx context.Context) error {
	var commands []ircmsg.Message
	if !s.view.hasWantedNick() {
		commands = append(commands, command("NICK", s.Nick))
	}
	_, err := s.ask(ctx, commands...)
	return err
}

// joinRooms tries each room that is due. One that refuses the bot does not hold up the others.
func (s *session) joinRooms(ctx context.Context) error {
	for _, due := range s.view.roomsDue() {
		if due.trouble != "" {
			s.Log.Info("trying an IRC room again", "room", due.Name, "after", s.redact(due.trouble))
		}
		trouble := "this server has no rooms that start with " + due.Name[:1]
		if s.view.allowsRoom(due.Name) {
			join := command("JOIN", due.Name)
			if !due.Key.IsZero() {
				join.Params = append(join.Params, due.Key.Reveal())
			}
			answers, err := s.ask(ctx, join)
			if err != nil {
				return err
			}
			trouble = whyNotJoined(answers)
		}
		if wait, outside := s.view.noteAttempt(due.Name, trouble); outside {
			s.Log.Warn("cannot join an IRC room", "room", due.Name, "error", s.redact(trouble), "retryIn", wait)
		}
	}
	return nil
}

var joinAdvice = map[string]string{
	errInviteOnly:   "invite the bot",
	errBadRoomKey:   `put the room's key after its name in channels, as in "#room key"`,
	errNeedsAccount: "set nickserv.password",
}

func whyNotJoined(answers []ircmsg.Message) string {
	for _, m := range answers {
		if advice, ok := joinAdvice[m.Command]; ok {
			return fmt.Sprintf("%s; %s", reasonOf(m), advice)
		}
		if isRefusal(m) {
			return reasonOf(m)
		}
	}
	return "the server did not let the bot in"
}

// rejoinWait starts at 4 seconds, because rooms ban those who come straight back from a kick.
func rejoinWait(setbacks int) time.Duration { return platform.Backoff(setbacks+2, maxRejoinWait) }
