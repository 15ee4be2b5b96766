package cli

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/destination"
	"github.com/spiny-gateway/spiny/shared/duration"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// cronDraft holds the flags of `cron add`.
type cronDraft struct {
	job                                         cron.Job
	chat                                        destination.Request
	agent, every, webhook                       string
	announce, noDeliver, disabled, keep, delete bool
}

// cronFlagNames turns the fields that a job's errors name into the flags that set them.
var cronFlagNames = strings.NewReplacer("schedule.at", "--at", "schedule.expr", "--cron", "schedule.tz", "--tz",
	"sessionTarget", "--session", "payload.thinking", "--thinking", "payload.timeoutSeconds", "--timeout-seconds")

func (a *app) cronAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "add --name NAME (--at T | --every D | --cron EXPR) (--message TEXT | --system-event TEXT)", Aliases: []string{"create"},
		Short: "Schedule a job", Args: cobra.NoArgs,
		Example: "  spiny cron add --name brief --cron '0 7 * * 1-5' --tz Europe/Berlin \\\n" +
			"    --message 'What is on today?' --channel " + channels.Example() + " --to 123456789",
	}
	var d cronDraft
	d.declare(cmd)
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := a.configInForce(cmd.Context())
		if err != nil {
			return err
		}
		job, err := d.finish(cfg)
		if err != nil {
			return err
		}
		if _, err := job.Normalized(); err != nil {
			return usagef("%s", cronFlagNames.Replace(err.Error()))
		}
		store, err := a.openJobs(cmd.Context())
		if err == nil {
			job, err = store.Add(cmd.Context(), job)
		}
		if err != nil {
			return err
		}
		if cfg.CronOff {
			a.warnf("No job runs by itself while cron.enabled is false in the config.")
		}
		return a.printJob("Added", job, *asJSON)
	}
	return cmd
}

func (d *cronDraft) declare(cmd *cobra.Command) {
	f, j := cmd.Flags(), &d.job
	f.StringVar(&j.Name, "name", "", "the job's `name`")
	f.StringVar(&j.Description, "description", "", "a `note` about the job")
	f.StringVar(&d.agent, "agent", "", "agent `id` (default: the default agent)")
	f.StringVar(&j.Schedule.At, "at", "", "run once, at an ISO 8601 `time` or after a span such as 20m")
	f.StringVar(&d.every, "every", "", "run at this `interval`, such as 30m or 1d")
	f.StringVar(&j.Schedule.Expr, "cron", "", "run by a cron `expression` of 5 or 6 fields")
	f.StringVar(&j.Schedule.TZ, "tz", "", "IANA `zone` of --cron (default: the agent's) or --at (default: UTC)")
	f.StringVar((*string)(&j.SessionTarget), "session", "", "`target`: main, isolated or session:KEY (default: isolated, or main for an event)")
	f.StringVarP(&j.Payload.Message, "message", "m", "", "the `task` for the agent")
	f.StringVar(&j.Payload.Text, "system-event", "", "`news` for the agent")
	f.StringVar(&j.Payload.Model, "model", "", "use this `model` in place of the agent's")
	f.StringVar(&j.Payload.Thinking, "thinking", "", "thinking `level`")
	f.IntVar(&j.Payload.TimeoutSeconds, "timeout-seconds", 0, "end a run after this many `seconds` (default: the agent's limit)")
	f.BoolVar(&d.announce, "announce", false, "send the answer to a chat; --to implies it")
	f.BoolVar(&d.noDeliver, "no-deliver", false, "send the answer nowhere")
	f.StringVar(&d.chat.Channel, "channel", "", "the chat's `channel`")
	f.StringVar(&d.chat.Target, "to", "", "the chat's `id` or phone number")
	f.StringVar(&d.chat.Account, "account", "", "send from this `account` (default: the agent's own)")
	f.StringVar(&d.chat.Thread, "thread-id", "", "the `id` of a thread or topic in the chat")
	f.StringVar(&d.webhook, "webhook", "", "post the answer to this `URL`")
	f.BoolVar(&d.disabled, "disabled", false, "store the job switched off")
	f.BoolVar(&d.delete, "delete-after-run", false, "remove an --at job once it has succeeded, which is the default")
	f.BoolVar(&d.keep, "keep-after-run", false, "keep an --at job, disabled, after its run")
	_ = cmd.MarkFlagRequired("name") // fails only if there is no such flag
	for _, choice := range [][]string{{"at", "every", "cron"}, {"message", "system-event"}} {
		cmd.MarkFlagsOneRequired(choice...)
		cmd.MarkFlagsMutuallyExclusive(choice...)
	}
	for _, chat := range []string{"announce", "channel", "to", "account", "thread-id"} {
		cmd.MarkFlagsMutuallyExclusive(chat, "webhook", "no-deliver")
	}
	cmd.MarkFlagsMutuallyExclusive("delete-after-run", "keep-after-run")
	cmd.MarkFlagsMutuallyExclusive("every", "tz")
}

func (d *cronDraft) finish(cfg *config.Config) (cron.Job, error) {
	agent, err := chooseAgent(cfg, d.agent)
	if err != nil {
		return cron.Job{}, err
	}
	if d.chat.Channel != "" {
		if warning := api.ChannelWarning(ids.ParseChannel(d.chat.Channel)); warning != "" {
			return cron.Job{}, usagef("--channel: %s", warning)
		}
	}
	if model := d.job.Payload.Model; model != "" {
		if _, err := cfg.ChooseModel(agent, model); err != nil {
			return cron.Job{}, fmt.Errorf("--model: %w", err)
		}
	}
	var id [6]byte
	_, _ = rand.Read(id[:]) // never fails
	j := d.job
	j.ID, j.Agent, j.Owner, j.Enabled = cron.ID(hex.EncodeToString(id[:])), agent.ID, true, !d.disabled
	if j.Payload.Kind = cron.AgentTurn; j.Payload.Text != "" {
		j.Payload.Kind = cron.SystemEvent
	}
	switch span, ok := duration.Parse(d.every); {
	case j.Schedule.At != "":
		j.Schedule.Kind, j.DeleteAfterRun = cron.At, !d.keep
	case d.delete:
		return j, usagef("--delete-after-run is for a job that runs once; give --at")
	case j.Schedule.Expr != "":
		j.Schedule.Kind = cron.Cron
	case !ok || span < cron.MinPeriod:
		return j, usagef("--every is %q; give a minute or more, such as 30m, 2h or 1d", d.every)
	default:
		j.Schedule.Kind, j.Schedule.EveryMs = cron.Every, span.Milliseconds()
	}
	j.Schedule = j.Schedule.Settled(time.Now(), agent.TimeZone)
	switch {
	case d.webhook != "":
		j.Delivery = cron.Delivery{Mode: cron.Webhook, To: d.webhook}
	case d.chat.Target != "":
		err = j.Aim(destination.Asker{Config: cfg, Agent: agent.ID, Owner: true}, d.chat)
	case d.announce || d.chat != destination.Request{}:
		err = usagef("name the chat to announce in with --channel and --to")
	}
	return j, err
}
