// Package destination reads a chat as people and models name it, and finds the account through
// which an agent may write there.
package destination

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/routing"
)

var errNotOwner = errors.New("the sender is not an owner, so only the current chat can be reached; leave out channel, target, accountId and threadId")

// routerOf indexes the bindings once for each config.
var routerOf = config.Derive(routing.New)

// Asker is who names a destination.
type Asker struct {
	Config *config.Config
	Agent  ids.Agent
	// Owner is true if chats other than the current one may be reached.
	Owner bool
	// Message is what the asker is answering, if anything. Its chat is the current one.
	Message message.Inbound
}

// Request is a destination as it was written. The zero value is the current chat.
type Request struct{ Channel, Target, Account, Thread string }

// Resolve decides where a message goes, and whether it may.
func Resolve(asker Asker, req Request) (message.Address, error) {
	here := asker.Message.ReplyTo
	here.Quote, here.Ticket = "", "" // both belong to the reply
	to, err := place(asker, req, here)
	if err != nil {
		return to, err
	}
	if strings.TrimSpace(req.Account) != "" {
		to.Account = ids.ParseAccount(req.Account)
	}
	switch {
	case to == here && to.Channel != "": // a hook may have no chat
		return to, nil
	case !asker.Owner:
		return to, errNotOwner
	}
	to.Account, err = account(asker, to)
	return to, err
}

// place finds the channel, chat and thread. It sets the account only for the current chat.
func place(asker Asker, req Request, here message.Address) (message.Address, error) {
	prefix, target := cutChannel(strings.TrimSpace(req.Target))
	named := ids.ParseChannel(req.Channel)
	if prefix != "" && named != "" && prefix != named {
		return here, fmt.Errorf("the target is on %s, but channel says %.32q", prefix, named)
	}
	channel := cmp.Or(named, prefix, here.Channel)
	to := here
	if channel != here.Channel || target != "" && !namesCurrentChat(asker.Message, target) {
		var err error
		if to, err = parseTarget(channel, target); err != nil {
			return to, err
		}
		if to.Channel == here.Channel && to.Chat == here.Chat {
			to.Account, to.Thread = here.Account, cmp.Or(to.Thread, here.Thread)
		}
	}
	if thread := strings.TrimSpace(req.Thread); thread != "" {
		if form := channels.Of(channel).Thread; form == nil || !form.MatchString(thread) {
			return to, fmt.Errorf("%.64q is not the id of a thread on %s", thread, channel)
		}
		to.Thread = ids.Thread(thread)
	}
	return to, nil
}

// namesCurrentChat also knows a direct chat by its person, whose id may differ from the chat's.
func namesCurrentChat(m message.Inbound, target string) bool {
	person := strings.Trim(strings.TrimPrefix(target, "user:"), "<@!>")
	return target == string(m.ReplyTo.Chat) || m.Origin.Peer.Kind == message.Direct && person == string(m.Sender.ID)
}

// claim is how strongly an account belongs to an agent.
type claim int

const (
	othersOnly claim = iota
	unbound
	// someChats is a binding for certain chats, servers or teams.
	someChats
	byDefault
	wholeAccount
)

// account checks the account that an address names, or picks the one that is most the agent's own.
func account(asker Asker, to message.Address) (ids.Account, error) {
	channel, routes := asker.Config.Channels[to.Channel], routerOf(asker.Config)
	claims := map[ids.Account]claim{}
	var usable []ids.Account
	for _, a := range channel.Accounts {
		if claims[a.ID] = claimOn(asker, routes, a); a.Enabled && claims[a.ID] != othersOnly {
			usable = append(usable, a.ID)
		}
	}
	switch {
	case len(usable) == 0:
		return "", fmt.Errorf("agent %s has no account on %s: none is switched on, or all are bound to other agents", asker.Agent, to.Channel)
	case slices.Contains(usable, to.Account):
		return to.Account, nil
	case to.Account != "":
		return "", fmt.Errorf("agent %s cannot use the account %q; on %s it can use %v", asker.Agent, to.Account, to.Channel, usable)
	}
	// The first of equals wins.
	preferred := []ids.Account{channel.DefaultAccount}
	if here := asker.Message.ReplyTo; here.Channel == to.Channel {
		preferred = []ids.Account{here.Account, channel.DefaultAccount}
	}
	preferred = slices.DeleteFunc(preferred, func(id ids.Account) bool { return !slices.Contains(usable, id) })
	return slices.MaxFunc(slices.Concat(preferred, usable), func(a, b ids.Account) int { return cmp.Compare(claims[a], claims[b]) }), nil
}

func claimOn(asker Asker, routes *routing.Router, a config.Account) claim {
	if rest := routes.Resolve(message.Origin{Channel: a.Channel, Account: a.ID}); rest.Agent == asker.Agent {
		if rest.MatchedBy == routing.TierDefault {
			return byDefault
		}
		return wholeAccount
	}
	found := unbound
	for _, b := range asker.Config.Bindings {
		if b.Channel != a.Channel || b.Account != a.ID && b.Account != config.Any {
			continue
		}
		if b.Agent == asker.Agent && (b.Peer.ID != "" || b.Guild != "" || b.Team != "" || len(b.Roles) > 0) {
			return someChats
		}
		found = othersOnly
	}
	return found
}
