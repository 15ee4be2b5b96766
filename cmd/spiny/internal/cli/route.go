package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/routing"
)

type routeOutput struct {
	routing.Route
	Bindings []verdictOutput `json:"bindings"`
	// Broadcast, if set, answers in place of the route that the bindings give.
	Broadcast *routing.Broadcast `json:"broadcast,omitempty"`
}

type verdictOutput struct {
	bindingOutput
	Won    bool   `json:"won"`
	Reason string `json:"reason"`
}

func (a *app) routeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "explain --channel C --peer KIND:ID", Args: cobra.NoArgs,
		Short:   "Show which agent and session a message would reach, and why",
		Example: "  spiny route explain --channel telegram --peer group:-1001234567890 --thread 7",
	}
	var flags originFlags
	flags.register(cmd)
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		origin, err := flags.origin()
		if err != nil {
			return err
		}
		cfg, _, err := a.loadConfig()
		if err != nil {
			return err
		}
		channel := cfg.Channels[origin.Channel]
		origin.Account = cmp.Or(origin.Account, channel.DefaultAccount, ids.DefaultAccount)
		known := func(account config.Account) bool { return account.ID == origin.Account }
		if len(channel.Accounts) > 0 && !slices.ContainsFunc(channel.Accounts, known) {
			a.warnf("warning: channels.%s has no account %q", origin.Channel, origin.Account)
		}
		router := routing.New(cfg)
		explained := router.Explain(origin)
		out := routeOutput{explained.Route, []verdictOutput{}, router.Broadcast(origin)}
		for _, v := range explained.Bindings {
			out.Bindings = append(out.Bindings, verdictOutput{describeBinding(v.Binding), v.Won, v.Reason})
		}
		if *asJSON {
			return a.printJSON(out)
		}
		return a.printRoute(origin, out)
	}
	return group("route", "Inspect routing", cmd)
}

func (a *app) printRoute(origin message.Origin, out routeOutput) error {
	a.printf("Account:    %s/%s", origin.Channel, origin.Account)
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

// originFlags describe an imagined message.
type originFlags struct {
	channel, account, peer, parent, thread, guild, team string
	roles                                               []string
}

func (f *originFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.channel, "channel", "", "the `channel`, such as telegram (required)")
	flags.StringVar(&f.account, "account", "", "the receiving `account` (default: the channel's default account)")
	flags.StringVar(&f.peer, "peer", "", "the chat as `KIND:ID`, where KIND is direct, group or channel (required)")
	flags.StringVar(&f.parent, "parent-peer", "", "the chat that holds the peer, as `KIND:ID`")
	flags.StringVar(&f.thread, "thread", "", "the thread's `id`; in a Telegram group, the topic's")
	flags.StringVar(&f.guild, "guild", "", "the Discord server's `id`")
	flags.StringSliceVar(&f.roles, "role", nil, "the `id` of a role that the sender has (repeatable)")
	flags.StringVar(&f.team, "team", "", "the Slack workspace's `id`")
}

// origin leaves the account empty if none was given, since its default depends on the config.
func (f *originFlags) origin() (message.Origin, error) {
	o := message.Origin{
		Channel: ids.ParseChannel(f.channel),
		Thread:  ids.Thread(strings.TrimSpace(f.thread)),
		Guild:   ids.Guild(strings.TrimSpace(f.guild)),
		Team:    ids.Team(strings.TrimSpace(f.team)),
	}
	if o.Channel == "" || f.peer == "" {
		return o, usagef("--channel and --peer are required, as in --channel telegram --peer direct:123")
	}
	if strings.TrimSpace(f.account) != "" {
		o.Account = ids.ParseAccount(f.account)
	}
	for _, role := range f.roles {
		o.Roles = append(o.Roles, ids.Role(strings.TrimSpace(role)))
	}
	var err error
	if o.Peer, err = parsePeer("--peer", f.peer); err != nil {
		return o, err
	}
	if f.parent != "" {
		if o.Parent, err = parsePeer("--parent-peer", f.parent); err != nil {
			return o, err
		}
	}
	if user, ok := ids.ParseWhatsAppUser(string(o.Peer.ID)); ok && o.Channel == ids.WhatsApp && o.Peer.Kind == message.Direct {
		o.Peer.ID = ids.Chat(user)
	}
	if o.Channel == ids.Telegram && o.Peer.Kind != message.Direct {
		return asTelegramTopic(o)
	}
	return o, nil
}

// asTelegramTopic shapes a topic as the channel does, whether --thread or the peer's id names it.
func asTelegramTopic(o message.Origin) (message.Origin, error) {
	chat, inPeer, _ := strings.Cut(string(o.Peer.ID), ":topic:")
	topic := cmp.Or(string(o.Thread), inPeer)
	if inPeer != "" && inPeer != topic {
		return o, usagef("--peer names topic %s and --thread names topic %s; give only one", inPeer, topic)
	}
	if topic != "" {
		o.Parent = cmp.Or(o.Parent, message.Peer{Kind: o.Peer.Kind, ID: ids.Chat(chat)})
		o.Peer.ID, o.Thread = ids.Chat(chat+":topic:"+topic), ""
	}
	return o, nil
}

func parsePeer(flag, text string) (message.Peer, error) {
	kindName, id, _ := strings.Cut(text, ":")
	if id = strings.TrimSpace(id); id == "" {
		return message.Peer{}, usagef("%s %q is not KIND:ID; write it like direct:123 or group:-100123", flag, text)
	}
	kind, err := message.ParsePeerKind(kindName)
	if err != nil {
		return message.Peer{}, usagef("%s: %w", flag, err)
	}
	return message.Peer{Kind: kind, ID: ids.Chat(id)}, nil
}
