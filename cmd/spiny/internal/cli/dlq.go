package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// deadLetterOutput is work that was given up. It never holds a message's text.
type deadLetterOutput struct {
	// From is "inbound", "turns" or "background" for a queue's dead letter, and "aside" for a turn or a reply.
	From string `json:"from"`
	// Group is the conversation or the session.
	Group  string    `json:"group"`
	At     time.Time `json:"at"`
	Reason string    `json:"reason"`
}

type redriveOutput struct {
	Inbound    int `json:"inbound"`
	Turns      int `json:"turns"`
	Background int `json:"background"`
	// Aside counts turns and replies, and replies only the latter.
	Aside   int `json:"aside"`
	replies int
}

func (a *app) dlqCommand() *cobra.Command {
	return group("dlq", "Inspect and retry work that was given up", a.dlqListCommand(), a.dlqRedriveCommand())
}

func (a *app) dlqListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List dead letters and the turns and replies that were set aside, oldest first", Args: cobra.NoArgs}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p, err := a.openPlatform(cmd.Context())
		if err != nil {
			return err
		}
		listed, err := a.listDeadLetters(cmd.Context(), p)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return a.printJSON(listed)
		case len(listed) == 0:
			a.warnf("Nothing has been given up.")
			return nil
		}
		rows := [][]string{{"FROM", "WHEN", "CONVERSATION", "REASON"}}
		for _, letter := range listed {
			rows = append(rows, []string{letter.From, letter.At.Local().Format(time.DateTime), letter.Group, letter.Reason})
		}
		return a.printTable(rows)
	}
	return cmd
}

func (a *app) listDeadLetters(ctx context.Context, p platform.Platform) ([]deadLetterOutput, error) {
	listed := []deadLetterOutput{}
	reason := fmt.Sprintf("received %d times without success", platform.MaxReceives)
	for name, queue := range map[string]platform.Queue{"inbound": p.Inbound, "turns": p.Turns, "background": p.Background} {
		letters, err := queue.DeadLetters(ctx)
		if err != nil {
			return nil, fmt.Errorf("list the dead letters of %s: %w", name, err)
		}
		for _, letter := range letters {
			listed = append(listed, deadLetterOutput{name, string(letter.Group), letter.SentAt, reason})
		}
	}
	asides, err := api.Invoke[api.Asides](ctx, a.callerOn(ctx, p), "asides.list", struct{}{})
	for _, aside := range asides.Asides {
		listed = append(listed, deadLetterOutput{"aside", string(aside.Session), aside.At, aside.Reason})
	}
	slices.SortStableFunc(listed, func(a, b deadLetterOutput) int { return a.At.Compare(b.At) })
	return listed, err
}

func (a *app) dlqRedriveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "redrive", Short: "Try again all that 'dlq list' shows", Args: cobra.NoArgs}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p, err := a.openPlatform(cmd.Context())
		if err != nil {
			return err
		}
		out, err := a.redrive(cmd.Context(), p)
		if *asJSON {
			return errors.Join(err, a.printJSON(out))
		}
		a.printf("Sent again: %s and %s.", counted(out.Inbound+out.Turns+out.Background, "dead letter"), counted(out.Aside-out.replies, "set-aside turn"))
		if out.replies > 0 {
			a.printf("Replies queued to be sent again: %d.", out.replies)
		}
		return err
	}
	return cmd
}

// redrive counts what it sent, even if it then fails.
func (a *app) redrive(ctx context.Context, p platform.Platform) (out redriveOutput, err error) {
	caller := a.callerOn(ctx, p)
	asides, err := api.Invoke[api.Asides](ctx, caller, "asides.list", struct{}{})
	if err != nil {
		return out, err
	}
	for _, aside := range asides.Asides {
		if _, err := api.Invoke[api.Aside](ctx, caller, "asides.retry", api.AsidesRetryParams{ID: aside.ID}); err == nil {
			if out.Aside++; aside.IsReply() {
				out.replies++
			}
		} else if !refusedAs(err, api.NotFound) { // someone else has retried it
			return out, err
		}
	}
	if out.Background, err = p.Background.Redrive(ctx); err != nil {
		return out, err
	}
	if out.Turns, err = p.Turns.Redrive(ctx); err == nil {
		out.Inbound, err = p.Inbound.Redrive(ctx)
	}
	return out, err
}
