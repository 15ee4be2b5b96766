package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const (
	maxMessageBytes = 1 << 20
	maxPollPeriod   = 250 * time.Millisecond
)

var errStillRunning = errors.New("stopped waiting; the message is stored, and its turn goes on whenever a gateway runs")

// exchange is a finished turn, as the terminal sees it.
type exchange struct {
	session.Outcome
	Reply string
}

// ask sends text to a session by the same way as any chat message, and waits for its turn to end.
func ask(ctx context.Context, p platform.Platform, cfg *config.Config, key ids.Session, text string) (exchange, error) {
	m := terminal.NewMessage(key, text)
	if err := ingress.New(stage.NewEnv(p, config.Fixed(cfg), slog.New(slog.DiscardHandler))).Deliver(ctx, m); err != nil {
		return exchange{}, err
	}
	sessions := session.NewStore(p, time.Now)
	for period := 2 * time.Millisecond; platform.Sleep(ctx, period) == nil; period = min(period*3/2, maxPollPeriod) {
		outcome, done, err := sessions.Outcome(ctx, m.Key())
		if err != nil && ctx.Err() == nil {
			return exchange{}, fmt.Errorf("wait for the reply: %w", err)
		}
		if done {
			replies, err := terminal.Account{Platform: p}.Replies(ctx, m.ReplyTo.Chat)
			return exchange{outcome, strings.Join(replies, "\n\n")}, err
		}
	}
	return exchange{}, errStillRunning
}

// chat sends each line of standard input to a session and prints the reply.
func (a *app) chat(ctx context.Context, p platform.Platform, cfg *config.Config, key ids.Session) error {
	lines := make(chan string)
	scanner := bufio.NewScanner(a.stdin)
	scanner.Buffer(nil, maxMessageBytes)
	go func() { // a read cannot be cancelled, so this may last until the process ends
		defer close(lines)
		for scanner.Scan() {
			lines <- scanner.Text()
		}
	}()
	for {
		fmt.Fprint(a.stderr, "\nyou> ")
		select {
		case <-ctx.Done():
			return nil
		case line, more := <-lines:
			if !more {
				fmt.Fprintln(a.stderr)
				return scanner.Err()
			}
			if strings.TrimSpace(line) == "" {
				continue
			}
			e, err := ask(ctx, p, cfg, key, line)
			if err != nil && !errors.Is(err, errStillRunning) {
				return err
			}
			a.printReply(e)
		}
	}
}

func (a *app) printReply(e exchange) {
	switch {
	case e.Result == session.Silent:
		a.warnf("(the agent chose not to reply)")
	case e.Result == session.Halted, e.Result == session.Dropped:
		a.warnf("(stopped before there was an answer)")
	case e.Result == session.Failed && e.Reply == "":
		a.warnf("The turn was set aside after several failures; the gateway's log has the cause.")
	case e.Result == session.Failed:
		a.warnf("%s", e.Reply)
	case e.Reply != "":
		a.printf("%s", e.Reply)
	}
}
