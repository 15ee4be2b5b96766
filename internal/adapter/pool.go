package adapter

import (
	"maps"
	"net/http"
	"reflect"
	"slices"
	"sync"
	"weak"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// keptSets is how many configs may be at work at once without their accounts being listed again.
// A turn keeps the config that it began with, so old and new alternate after a reload.
const keptSets = 4

// For returns a function that gives a config's accounts. An account keeps its adapter, with what that
// has learned of rate limits and identities, for as long as its settings stay the same. An account
// that no maker can open is left out, unless its channel is a link, which needs none.
func For(p platform.Platform, client *http.Client, makers []Maker) func(*config.Config) *Set {
	return (&pool{platform: p, client: client, makers: makers}).setOf
}

type pool struct {
	platform platform.Platform
	client   *http.Client
	makers   []Maker

	mu sync.Mutex
	// recent has the last used first.
	recent []keptSet
}

type keptSet struct {
	// config is weak, so that a replaced config's memory is not held for the sake of its accounts.
	config weak.Pointer[config.Config]
	*Set
}

func (p *pool) setOf(cfg *config.Config) *Set {
	p.mu.Lock()
	defer p.mu.Unlock()
	var kept keptSet
	switch i := slices.IndexFunc(p.recent, func(k keptSet) bool { return k.config.Value() == cfg }); {
	case i == 0:
		return p.recent[0].Set
	case i > 0:
		kept = p.recent[i]
		p.recent = slices.Delete(p.recent, i, i+1)
	default:
		kept = keptSet{weak.Make(cfg), p.list(cfg)}
	}
	p.recent = slices.Insert(p.recent[:min(len(p.recent), keptSets-1)], 0, kept)
	return kept.Set
}

func (p *pool) list(cfg *config.Config) *Set {
	set := &Set{terminal: terminal.Account{Platform: p.platform}}
	for _, name := range slices.Sorted(maps.Keys(cfg.Channels)) {
		kind := channels.Of(name)
		enabled := slices.DeleteFunc(slices.Clone(cfg.Channels[name].Accounts), func(a config.Account) bool { return !a.Enabled })
		for _, account := range enabled {
			siblings := siblingsOf(kind, account, enabled)
			login, ok := p.unchanged(kind, account, siblings)
			if !ok {
				login, ok = p.open(kind, account, siblings)
			}
			if ok {
				set.Logins = append(set.Logins, login)
			}
		}
	}
	return set
}

func siblingsOf(kind chat.Kind, account config.Account, all []config.Account) (siblings []config.Account) {
	for _, other := range all {
		if kind.SharesWebhook != nil && kind.SharesWebhook(account.Settings(), other.Settings()) {
			siblings = append(siblings, other)
		}
	}
	return siblings
}

// unchanged finds a login that was made from the same settings.
func (p *pool) unchanged(kind chat.Kind, account config.Account, siblings []config.Account) (Login, bool) {
	for _, kept := range p.recent {
		i := slices.IndexFunc(kept.Logins, func(l Login) bool { return l.Config.Channel == account.Channel && l.Config.ID == account.ID })
		if i >= 0 && reflect.DeepEqual(kept.Logins[i].Config, account) &&
			(siblings == nil || reflect.DeepEqual(siblingsOf(kind, account, kept.accountsOn(account.Channel)), siblings)) {
			return kept.Logins[i], true
		}
	}
	return Login{}, false
}

func (p *pool) open(kind chat.Kind, account config.Account, siblings []config.Account) (Login, bool) {
	login := Login{Config: account}
	switch i := slices.IndexFunc(p.makers, func(m Maker) bool { return m.Channel == kind.Name }); {
	case account.Settings() == nil:
		return login, false
	case kind.Link:
		format := markup.Format{Own: kind.Markup, Limit: account.TextChunkLimit}
		login.Adapter = link.NewRelay(p.platform, account.Channel, account.ID, channel.Abilities{Format: format})
	case i >= 0:
		login.Adapter = p.makers[i].Open(account, Surroundings{Table: p.platform.Table, HTTP: p.client, Siblings: siblings})
	default:
		return login, false
	}
	inlet := account.Settings().Inlet()
	login.Hook, login.Connection = inlet.Webhook, inlet.Connection
	return login, true
}
