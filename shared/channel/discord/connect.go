package discord

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/coder/websocket"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	minBackoff = time.Second / 4
	// maxBackoff keeps a failing bot under 1,000 logins a day, beyond which Discord resets its token.
	maxBackoff = 2 * time.Minute
	// steadyAfter is how long a connection must last for the back-off to start afresh.
	steadyAfter = maxBackoff
)

// fatalCloses explains the close codes after which Discord will refuse the same login again.
var fatalCloses = map[websocket.StatusCode]string{
	4004: "Discord refused the token; " + tokenAdvice,
	4010: "Discord refused the shard; Spiny does not shard, so use a bot that is in fewer servers",
	4011: "the bot is in too many servers for one connection; use another bot, or set slashCommandsOnly",
	4012: "Discord no longer serves version 10 of its gateway; update Spiny",
	4013: "Discord does not know the intents asked for; update Spiny",
	4014: "the bot may not read messages; " + intentAdvice,
}

// session is what outlives a connection.
type session struct {
	bot     *Bot
	deliver channel.Deliver
	log     *slog.Logger

	// id is empty if there is nothing to resume.
	id, resumeURL string
	// sequence is that of the last event that has been dealt with in full.
	sequence int64
	places   map[string]place
	// ownRoles holds the bot's own role in each guild.
	ownRoles map[string]string
}

// waitError is a failure after which Discord wants a pause.
type waitError struct {
	error
	wait time.Duration
}

// Connect implements [channel.Connector] over the gateway socket. It returns nil when ctx ends.
func (b *Bot) Connect(ctx context.Context, deliver channel.Deliver, log *slog.Logger) error {
	s := &session{bot: b, deliver: deliver, log: log, places: map[string]place{}, ownRoles: map[string]string{}}
	var backoff time.Duration
	for {
		start := time.Now()
		err := s.connect(ctx)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // A connection cut short by stopping is no failure.
		}
		if failed, ok := errors.AsType[*callError](err); ok && failed.status == http.StatusUnauthorized {
			return b.explain(failed)
		}
		code := websocket.CloseStatus(err)
		if why, fatal := fatalCloses[code]; fatal {
			return fmt.Errorf("account %s: %s (close code %d)", b.account, why, code)
		}
		if code == 4003 || code == 4007 || code == 4009 { // Not logged in, bad sequence, timed out.
			s.forget()
		}
		if time.Since(start) > steadyAfter {
			backoff = 0
		}
		backoff = min(max(2*backoff, minBackoff), maxBackoff)
		wait := backoff + jitter(backoff/4)
		if asked, ok := errors.AsType[waitError](err); ok {
			wait = max(wait, asked.wait)
		}
		log.Warn("reconnecting to Discord", "account", b.account, "error", b.wire.Fail(channel.Temporary, err.Error()), "retryIn", wait)
		if platform.Sleep(ctx, wait) != nil {
			return nil //nolint:nilerr // As above.
		}
	}
}

func jitter(limit time.Duration) time.Duration { return rand.N(limit + 1) } //nolint:gosec // It only spreads load.

func (s *session) forget() {
	if s.id != "" {
		s.log.Warn("Discord ended the session; messages sent until the next one begins are missed", "account", s.bot.account)
	}
	s.id, s.resumeURL, s.sequence = "", "", 0
}

// address says where to connect. Resuming has an address of its own, which is tried once.
func (s *session) address(ctx context.Context) (string, error) {
	if url := s.resumeURL; url != "" {
		return url, nil
	}
	var gateway struct {
		URL    string `json:"url"`
		Logins struct {
			Remaining  int   `json:"remaining"`
			ResetAfter int64 `json:"reset_after"`
		} `json:"session_start_limit"`
	}
	if failed := s.bot.call(ctx, request{method: http.MethodGet, path: "/gateway/bot"}, &gateway); failed != nil {
		if failed.RetryAfter > 0 {
			return "", waitError{failed, failed.RetryAfter}
		}
		return "", failed
	}
	if s.id == "" && gateway.Logins.Remaining == 0 {
		return "", waitError{errors.New("the bot has used up its logins for today"), time.Duration(gateway.Logins.ResetAfter) * time.Millisecond}
	}
	return gateway.URL, nil
}
