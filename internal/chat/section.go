package chat

import (
	"maps"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Section is one channel's part of the config, decoded.
type Section struct {
	DefaultAccount ids.Account
	// Accounts is sorted by id.
	Accounts []Account
}

// DecodeSection reads a channel's accounts. groupPolicy holds for those that set none.
func (k Kind) DecodeSection(c setting.Cursor, groupPolicy Policy) Section {
	sections := listAccounts(c)
	// A login beside the accounts is an account of its own, unless the default account needs it.
	if k.HasLogin(c) && !sections.has(ids.DefaultAccount) {
		named := strings.EqualFold(c.Key("defaultAccount").TextOr(""), string(ids.DefaultAccount))
		if named || k.HasLogin(sections[sections.defaultID(c)]) {
			sections.addImplicit(ids.DefaultAccount, c)
		}
	}
	section, owners := Section{DefaultAccount: sections.defaultID(c)}, map[string]ids.Account{}
	decode := func(id ids.Account) Account {
		return k.Decode(Entry{
			Cursor: sections[id].Inheriting(c), Own: sections[id], Channel: c, ID: id, IsDefault: id == section.DefaultAccount,
			title: k.Title, groupPolicy: groupPolicy, owners: owners,
		})
	}
	// The default account goes first, so that it keeps a login that another repeats.
	first := decode(section.DefaultAccount)
	for _, id := range sections.sorted() {
		account := first
		if id != first.ID {
			account = decode(id)
		}
		section.Accounts = append(section.Accounts, account)
	}
	return section
}

// ListSection keeps only the account ids of a channel that has no [Kind], so that routes through it
// can be explained. Its accounts admit nobody.
func ListSection(c setting.Cursor) Section {
	accounts := listAccounts(c)
	section := Section{DefaultAccount: accounts.defaultID(c)}
	var fault string
	if c.Key("enabled").Flag(true, false) {
		fault = "this channel is " + setting.NotSupported
	}
	for _, id := range accounts.sorted() {
		access := Access{DMPolicy: PolicyDisabled, GroupPolicy: PolicyDisabled}
		section.Accounts = append(section.Accounts, Account{ID: id, Fault: fault, Access: access})
	}
	return section
}

// accountSections holds each account's own settings. It is never empty.
type accountSections map[ids.Account]setting.Cursor

func listAccounts(channel setting.Cursor) accountSections {
	accounts := accountSections{}
	for _, entry := range channel.Key("accounts").Entries() {
		id := ids.ParseAccount(entry.Name)
		if first, repeated := accounts[id]; repeated {
			entry.Fail("account id %q is taken by %s; give each account its own", id, first.Path)
			continue
		}
		accounts[id] = entry
	}
	if len(accounts) == 0 {
		accounts.addImplicit(ids.ParseAccount(channel.Key("defaultAccount").TextOr("")), channel)
	}
	return accounts
}

// addImplicit adds an account that has only its channel's settings.
func (a accountSections) addImplicit(id ids.Account, channel setting.Cursor) {
	a[id] = channel.AbsentAt(channel.Place)
}

func (a accountSections) sorted() []ids.Account { return slices.Sorted(maps.Keys(a)) }

func (a accountSections) has(id ids.Account) bool {
	_, ok := a[id]
	return ok
}

// defaultID returns defaultAccount, else "default", else the first account in sorted order.
func (a accountSections) defaultID(channel setting.Cursor) ids.Account {
	named := channel.Key("defaultAccount")
	if name := named.TextOr(""); name != "" {
		if id := ids.ParseAccount(name); a.has(id) {
			return id
		}
		named.Warn(setting.KindInvalid, "there is no account %q; ignored", name)
	}
	if a.has(ids.DefaultAccount) {
		return ids.DefaultAccount
	}
	return a.sorted()[0]
}
