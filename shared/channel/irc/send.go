package irc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/message"
)

const (
	// lookUpCost is that of asking who has a nick, and privateCost that of sending one line after it.
	lookUpCost  = 2
	privateCost = lookUpCost + 2
	// maxLinesPerPart is reached only with names of hundreds of bytes. A part is one line otherwise.
	maxLinesPerPart = commandBurst - lookUpCost - 1
	// throttledFor is how long a server takes to allow one more new recipient.
	throttledFor = time.Minute
)

// notACommand keeps services from taking a line such as "!op mallory" for an order of the bot's. It does not show.
const notACommand = "\u200b"

// services would take a model's text for a command from the owner of the bot's account.
var services = []string{"nickserv", "chanserv", "memoserv", "hostserv", "operserv", "botserv", "groupserv", "authserv", "saslserv"}

func (v *view) isService(nick string) bool {
	return slices.Contains(services, irckind.Fold(nick)) || irckind.Fold(nick) == irckind.Fold(serviceNick(v.settings))
}

func failure(kind channel.Failure, format string, args ...any) *channel.SendError {
	return &channel.SendError{Failure: kind, Reason: fmt.Sprintf(format, args...)}
}

// send implements [link.Send].
func (s *session) send(ctx context.Context, to message.Address, part channel.Part) error {
	if failed := s.post(ctx, string(to.Chat), part.Text); failed != nil {
		failed.Reason = s.redact(failed.Reason)
		return failed
	}
	return nil
}

// post sends text to a room, to a nick, or to the nick in a mask if it is still that person's.
func (s *session) post(ctx context.Context, chat, text string) *channel.SendError {
	target, isMask := irckind.NickOf(chat)
	if !isMask {
		target = chat
	}
	if failed := s.checkTarget(target); failed != nil {
		return failed
	}
	commands, failed := linesOf(target, text, s.view.budget(target))
	if failed != nil {
		return failed
	}
	// All is paid for at once, so that no pause lets the nick change hands after the look-up.
	cost := costOf(commands...)
	if isMask {
		cost += lookUpCost
	}
	release, err := s.take(ctx, cost)
	if err != nil {
		return failure(channel.Temporary, "%v", err)
	}
	defer release()
	if isMask {
		if failed := s.checkHolder(ctx, target, chat); failed != nil {
			return failed
		}
	}
	answers, err := s.exchange(ctx, commands...)
	switch {
	case errors.Is(err, errUnanswered):
		return failure(channel.Unknown, "%v", err)
	case err != nil:
		return failure(channel.Temporary, "%v", err)
	default:
		return s.refusalIn(answers, target)
	}
}

func (s *session) checkTarget(target string) *channel.SendError {
	room, known := s.view.room(target)
	switch {
	case !irckind.IsRoom(target) && !irckind.IsNick(target):
		return failure(channel.Permanent, "%q is not one room or one person", target)
	case s.view.isService(target):
		return failure(channel.Permanent, "%s would take the text for a command", target)
	case irckind.IsRoom(target) && !known:
		return failure(channel.Permanent, "the bot is not in %s; add it to channels", target)
	case known && !room.joined():
		return failure(channel.Temporary, "the bot is not in %s: %s", target, room.trouble)
	default:
		return nil
	}
}

// linesOf cuts text between characters, and between words where it can, into lines of budget bytes.
func linesOf(target, text string, budget int) ([]ircmsg.Message, *channel.SendError) {
	var commands []ircmsg.Message
	for rest := irckind.OneLine(text); strings.TrimSpace(rest) != ""; {
		if irckind.IsRoom(target) && strings.HasPrefix(strings.TrimLeft(rest, " "), "!") {
			rest = notACommand + rest
		}
		// The text is valid, so only a character that the budget cuts in two is dropped.
		line := strings.ToValidUTF8(rest[:min(len(rest), max(budget, 0))], "")
		if space := strings.LastIndexByte(line, ' '); len(line) < len(rest) && space > len(line)/2 {
			line = line[:space+1]
		}
		if line == "" || len(commands) == maxLinesPerPart {
			return nil, failure(channel.Permanent, "the text does not fit in %d lines of %d bytes", maxLinesPerPart, budget)
		}
		m := command("PRIVMSG", target, line)
		m.ForceTrailing()
		commands, rest = append(commands, m), rest[len(line):]
	}
	if len(commands) == 0 {
		return nil, failure(channel.Permanent, "the text holds nothing that IRC can show")
	}
	return commands, nil
}

// checkHolder keeps a private reply from whoever has taken the nick since the question was asked.
func (s *session) checkHolder(ctx context.Context, nick, mask string) *channel.SendError {
	answers, err := s.exchange(ctx, command("USERHOST", nick))
	if err != nil {
		return failure(channel.Temporary, "cannot learn who has the nick %s: %v", nick, err)
	}
	for _, m := range answers {
		if m.Command == errUnknownCommand {
			return failure(channel.Permanent, "this server does not tell who has the nick %s, so nothing private is sent", nick)
		}
		// The answer is "nick=+user@host", with "*" after an operator's nick and "-" for one who is away.
		holder, userHost, online := strings.Cut(strings.TrimSpace(param(m, -1)), "=")
		if m.Command != rplUserHost || !online || userHost == "" || !s.view.alike(strings.TrimSuffix(holder, "*"), nick) {
			continue
		}
		if irckind.Fold(nick+"!"+userHost[1:]) != irckind.Fold(mask) {
			return failure(channel.Permanent, "the nick %s has passed to somebody other than %s", nick, mask)
		}
		return nil
	}
	return failure(channel.Temporary, "%s is not on the server", nick)
}

func (s *session) refusalIn(answers []ircmsg.Message, target string) *channel.SendError {
	for _, m := range answers {
		// A refusal that names another is a distant server's late word on an earlier line.
		if about := param(m, 1); !isRefusal(m) || len(m.Params) > 2 && about != "PRIVMSG" && m.Command != "FAIL" && !s.view.alike(about, target) {
			continue
		}
		failed := failure(channel.Permanent, "the server refused the line for %s: %s", target, reasonOf(m))
		room, known := s.view.room(target)
		switch {
		case m.Command == errTargetTooFast || m.Command == errTargetChange || m.Command == rplTryAgain:
			failed.Failure, failed.RetryAfter = channel.Throttled, throttledFor
		case m.Command == errNoSuchNick || known && !room.joined():
			failed.Failure = channel.Temporary
		}
		return failed
	}
	return nil
}
