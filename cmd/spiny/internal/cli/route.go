package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/routing"
)

func (a *app) routeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "explain --channel C --peer KIND:ID", Args: cobra.NoArgs,
		Short:   "Show which agent and session a message would reach, and why",
		Example: "  spiny route explain --channel " + channels.Example() + " --peer group:-1001234567890 --thread 7",
	}
	var params api.RouteParams
	routeFlags(cmd, &params)
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if params.Channel == "" || params.Peer == "" {
			return usagef("--channel and --peer are required, as in --channel %s --peer direct:123", channels.Example())
		}
		out, err := invoke[api.Explanation](cmd, a.configCaller, "route.explain", params)
		if err != nil {
			return err
		}
		if out.Warning != "" {
			a.warnf("warning: %s", out.Warning)
		}
		if *asJSON {
			return a.printJSON(out)
		}
		return a.printRoute(out)
	}
	return group("route", "Inspect routing", overURL(cmd))
}

func (a *app) printRoute(out api.Explanation) error {
	a.printf("Account:    %s/%s", out.Channel, out.Account)
	if b := out.Broadcast; b != nil {
		a.printf("Broadcast:  %s (%s)", b.Key, b.Strategy)
		for _, member := range b.Members {
			a.printf("            %s in %s", member.Agent, member.Session)
		}
		a.printf("\nThe broadcast outranks bindings. Without it:")
	}
	a.printf("Agent:      %s", out.Agent)
	a.printf("Session:    %s", out.Session)
	if out.MatchedBy == routing.TierDefault {
		a.printf("Matched by: %s (no binding matches, so the default agent answers)", out.MatchedBy)
	} else {
		a.printf("Matched by: %s", out.MatchedBy)
	}
	if len(out.Bindings) == 0 {
		return nil
	}
	rows := [][]string{{"BINDING", "LINE", "AGENT", "RESULT"}}
	for _, v := range out.Bindings {
		result := "lost: "
		if v.Won {
			result = "WON: "
		}
		rows = append(rows, []string{fmt.Sprintf("bindings[%d]", v.Index), fmt.Sprint(v.Line), string(v.AgentID), result + v.Reason})
	}
	a.printf("")
	return a.printTable(rows)
}

func routeFlags(cmd *cobra.Command, p *api.RouteParams) {
	flags := cmd.Flags()
	flags.StringVar(&p.Channel, "channel", "", "the `channel`, such as "+channels.Example()+" (required)")
	flags.StringVar(&p.Account, "account", "", "the receiving `account` (default: the channel's default account)")
	flags.StringVar(&p.Peer, "peer", "", "the chat as `KIND:ID`, where KIND is direct, group or channel (required)")
	flags.StringVar(&p.Parent, "parent-peer", "", "the chat that holds the peer, as `KIND:ID`")
	flags.StringVar(&p.Thread, "thread", "", "the thread's `id`; in a group with topics, the topic's")
	flags.StringVar(&p.Guild, "guild", "", "the server's `id`")
	flags.StringSliceVar(&p.Roles, "role", nil, "the `id` of a role that the sender has (repeatable)")
	flags.StringVar(&p.Team, "team", "", "the team workspace's `id`")
}
