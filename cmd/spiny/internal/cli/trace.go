package cli

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/trace/story"
)

func (a *app) traceCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "trace", Short: "Show what became of recent messages, and why any got no reply", Args: cobra.NoArgs}
	var q story.Query
	cmd.Flags().StringVar((*string)(&q.Message), "message", "", "only the message with this `key`, as the log and this command show it")
	cmd.Flags().StringVar((*string)(&q.Sender), "sender", "", "only messages from the sender with this `id`")
	cmd.Flags().StringVar((*string)(&q.Session), "session", "", "only messages of the session with this `key`")
	cmd.Flags().StringVar(&q.Since, "since", "", "look back this `duration` (default 24h, or 8 days with --message)")
	cmd.Flags().IntVar(&q.Limit, "limit", story.DefaultLimit, fmt.Sprintf("show at most this many messages, up to %d", story.MaxLimit))
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := q.Validate(); err != nil {
			return usagef("--%v", err)
		}
		result, err := invoke[story.Result](cmd, a.caller, "trace.get", q)
		if err != nil {
			return err
		}
		if *asJSON {
			return a.printJSON(result)
		}
		for _, s := range result.Messages {
			a.printStory(s)
		}
		if result.Note != "" {
			a.warnf("%s", result.Note)
		}
		return nil
	}
	return overURL(cmd)
}

func (a *app) printStory(s story.Story) {
	a.printf("%s  %s  from %s", s.Steps[0].At.Local().Format(time.DateOnly), s.Message, cmp.Or(string(s.Sender), "no recorded sender"))
	for _, step := range s.Steps {
		a.printf("  %s  %-8s  %s", step.At.Local().Format("15:04:05.000"), step.Name, step.Detail)
	}
	a.printf("  %s", s.Summary)
	if s.Fix != "" {
		a.printf("  What to do: %s", s.Fix)
	}
	a.printf("")
}
