package chat

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Entry is one account's place in the config. Its own cursor reads from the channel's section
// whatever the account's lacks.
type Entry struct {
	setting.Cursor
	// Own is the account's section alone, and Channel the channel's.
	Own, Channel setting.Cursor
	ID           ids.Account
	// IsDefault is true of the one account that may take its credentials from the environment.
	IsDefault bool

	title       string
	groupPolicy Policy
	// owners has what the channel's accounts that are switched on have claimed so far.
	owners map[string]ids.Account
}

// StandsForChannel reports whether the account may use a login that is written in the channel's section.
func (e Entry) StandsForChannel() bool { return e.IsDefault || e.ID == ids.DefaultAccount }

// Account reads the keys that mean the same on every channel. The account is off until [Entry.SwitchOn].
func (e Entry) Account(settings Settings) Account {
	e.Accept("name")
	return Account{ID: e.ID, TextChunkLimit: e.Key("textChunkLimit").Positive(0), Settings: settings}
}

// Wanted reports whether the config asks for the account to be on.
func (e Entry) Wanted() bool {
	channelOn, accountOn := e.Channel.SwitchedOn(), e.Own.SwitchedOn()
	return channelOn && accountOn
}

// SwitchOn enables an account that is wanted and lacks nothing, and reports whether it did. A nil
// lack is none. What an unwanted account lacks is not reported.
func (e Entry) SwitchOn(a *Account, lacks ...*setting.Lack) bool {
	if a.Enabled = e.Wanted(); !a.Enabled {
		return false
	}
	for _, why := range lacks {
		if why != nil {
			e.Reading.SwitchOff(why, e.switchedOff())
			a.noteFault(why.Reason)
		}
	}
	return a.Enabled
}

// SwitchOff warns that an account cannot work, and keeps the reason as its fault.
func (e Entry) SwitchOff(a *Account, kind setting.Kind, format string, args ...any) {
	reason := fmt.Sprintf(format, args...)
	e.Own.Warn(kind, "%s: %s", e.switchedOff(), reason)
	a.noteFault(reason)
}

func (e Entry) switchedOff() string {
	return fmt.Sprintf("%s account %q is switched off", e.title, e.ID)
}

func (a *Account) noteFault(reason string) {
	a.Enabled, a.Fault = false, strings.TrimPrefix(a.Fault+"; "+reason, "; ")
}

// Owner returns the account that has claimed a value, such as a token, which only one may have.
func (e Entry) Owner(value string) (_ ids.Account, claimed bool) {
	owner, claimed := e.owners[value]
	return owner, claimed
}

// Claim keeps values from the channel's later accounts.
func (e Entry) Claim(values ...string) {
	for _, value := range values {
		e.owners[value] = e.ID
	}
}

// DM reads a key of the "dm" section, which is inherited key by key.
func (e Entry) DM(name string) setting.Cursor {
	return e.Own.Key("dm").Key(name).Or(e.Channel.Key("dm").Key(name))
}

// ReplyToMode reads when replies quote.
func (e Entry) ReplyToMode() ReplyToMode {
	return setting.Translate(e.Key("replyToMode"), ReplyToGroups, ReplyToGroups,
		map[string]ReplyToMode{"off": ReplyToOff, "first": ReplyToAlways, "all": ReplyToAlways})
}

var webhookPathSyntax = regexp.MustCompile(`^[^\s?#{}]+$`)

// CheckWebhookPath refuses a path that the gateway could not route. from is where it came from.
func CheckWebhookPath(from setting.Cursor, path string) *setting.Lack {
	if !webhookPathSyntax.MatchString(path) {
		return from.Broken("the webhook's path cannot hold spaces, ?, # or braces")
	}
	return nil
}
