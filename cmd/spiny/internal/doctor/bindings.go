package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/routing"
)

func deadBindings(cfg *config.Config, report config.Report) (findings []Finding) {
	reported := map[string]bool{}
	for _, f := range report.Warnings {
		if strings.HasPrefix(f.Message, "never matches") {
			path, _, _ := strings.Cut(f.Path, ".")
			reported[path] = true
		}
	}
	add := func(b config.Binding, why, fix string) {
		if path := fmt.Sprintf("bindings[%d]", b.Index); !reported[path] {
			reported[path] = true
			findings = append(findings, Finding{Warning, "binding", fmt.Sprintf("%s (line %d)", path, b.Line), "never matches: " + why, fix})
		}
	}
	for _, s := range routing.New(cfg).Shadows() {
		add(s.Binding, fmt.Sprintf("others take all of its messages, such as bindings[%d] for agent %s", s.By.Index, s.By.Agent),
			fmt.Sprintf("Remove it, or narrow bindings[%d]. Among equally specific bindings, the first wins.", s.By.Index))
	}
	for _, b := range cfg.Bindings {
		if why := whyRefused(cfg, b); why != "" {
			add(b, "its chat is refused before bindings are asked, since "+why, "Admit the chat in the account's settings, or remove the binding.")
		}
	}
	return findings
}

// whyRefused says why no account admits anybody in the binding's chat, where the config alone can tell.
func whyRefused(cfg *config.Config, b config.Binding) (why string) {
	for _, account := range cfg.Channels[b.Channel].Accounts {
		if !account.Enabled || !covers(b, account) {
			continue
		}
		switch {
		case b.Peer.Kind == message.Direct && account.Access.DMPolicy == config.PolicyDisabled:
			why = "dmPolicy is disabled"
		case !channels.Of(b.Channel).PeerDecidesAccess || b.Peer.ID == "" || b.Peer.ID == config.Any:
			return "" // Elsewhere a chat's id does not tell its parent, server or sender.
		default:
			o := originOf(account, b.Peer)
			for _, sender := range likelySenders(account.Access, o) {
				verdict := access.Admit(account.Access, message.Inbound{Origin: o, Sender: sender})
				if verdict.Decision != access.Deny {
					return ""
				}
				why = verdict.Reason
			}
		}
	}
	return why
}

// likelySenders holds one who is admitted to the chat, if anybody is.
func likelySenders(rules config.Access, o message.Origin) []message.Sender {
	senders := []message.Sender{{ID: ids.User(o.Peer.ID)}}
	if o.Peer.Kind != message.Direct {
		senders[0].ID = stranger
	}
	for _, entry := range slices.Concat(rules.AllowFrom, rules.GroupAllowFrom, access.Group(rules, o).AllowFrom) {
		if name, ok := strings.CutPrefix(entry, "@"); ok {
			senders = append(senders, message.Sender{ID: senders[0].ID, Username: name})
		} else if o.Peer.Kind != message.Direct {
			senders = append(senders, message.Sender{ID: ids.User(entry)})
		}
	}
	return senders
}

func covers(b config.Binding, account config.Account) bool {
	return b.Channel == account.Channel && (b.Account == config.Any || b.Account == account.ID)
}

func originOf(account config.Account, peer message.Peer) message.Origin {
	o := message.Origin{Channel: account.Channel, Account: account.ID, Peer: peer}
	if shape := channels.Of(account.Channel).Origin; shape != nil {
		o, _ = shape(o) // Only a thread can contradict the peer, and there is none.
	}
	return o
}
