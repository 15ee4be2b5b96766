package discordkind

import (
	"crypto/ed25519"
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	tokenVariable = "DISCORD_BOT_TOKEN" //nolint:gosec // The variable's name.
	apiRoot       = "https://discord.com/api/v10"
)

// A token becomes part of a header.
var tokenSyntax = regexp.MustCompile(`^[\w.-]+$`)

// Settings is one application and its bot.
type Settings struct {
	// Token is without the "Bot " of its header.
	Token secret.Value
	// PublicKey verifies the interactions webhook, which refuses everything without one.
	PublicKey ed25519.PublicKey
	// SlashCommandsOnly does without ordinary messages, and so without an always-on connection.
	SlashCommandsOnly bool
	ReplyToMode       chat.ReplyToMode
}

// Inlet implements [chat.Settings].
func (s *Settings) Inlet() chat.Inlet {
	if s.SlashCommandsOnly {
		return chat.Inlet{}
	}
	return chat.Inlet{Connection: chat.Always}
}

func hasToken(c setting.Cursor) bool { return c.Key("token").Or(c.Key("tokenFile")).Present() }

func decode(e chat.Entry) chat.Account {
	bot := &Settings{SlashCommandsOnly: e.Key("slashCommandsOnly").Flag(false, false), ReplyToMode: e.ReplyToMode()}
	// A token and a key are one application's, so only an account that stands for the channel inherits them.
	application := e.Own
	if e.StandsForChannel() {
		application = e.Cursor
	}
	root, noRoot := e.Key("apiRoot").Address(apiRoot)
	noToken, noKey := bot.decodeToken(application, e.IsDefault), bot.decodePublicKey(application.Key("publicKey"))
	account := e.Account(bot)
	account.APIRoot, account.Streaming, account.Access = root, e.Streaming(), decodeAccess(e)
	if !e.SwitchOn(&account, noToken, noKey, noRoot) {
		return account
	}
	if owner, taken := e.Owner(bot.Token.Reveal()); taken {
		e.SwitchOff(&account, setting.KindDisabled, "account %q has the same token; give each its own bot", owner)
	} else {
		e.Claim(bot.Token.Reveal())
	}
	return account
}

func (s *Settings) decodeToken(c setting.Cursor, isDefault bool) *setting.Lack {
	variable, advice := "", "add token"
	if isDefault {
		variable, advice = tokenVariable, "add token or set "+tokenVariable
	}
	key := c.Key("token")
	token, why := key.Credential(setting.Fallback{File: c.Key("tokenFile"), Variable: variable})
	if scheme, bare, ok := strings.Cut(token.Reveal(), " "); ok && strings.EqualFold(scheme, "Bot") {
		token = c.Reading.Protect(bare)
	}
	s.Token = token
	switch {
	case why != nil:
		return why
	case token.IsZero():
		return c.Lacks("it has no token; %s", advice)
	case !tokenSyntax.MatchString(token.Reveal()):
		return key.Lacks("its token has characters that no bot token has; copy it again from the Developer Portal's Bot page")
	}
	return nil
}

func (s *Settings) decodePublicKey(c setting.Cursor) *setting.Lack {
	const where = "the Developer Portal's General Information page"
	text := c.TextOr("")
	key, err := hex.DecodeString(text)
	switch {
	case err == nil && len(key) == ed25519.PublicKeySize:
		s.PublicKey = key
	case s.SlashCommandsOnly:
		return c.Lacks("slashCommandsOnly needs a publicKey of 64 hexadecimal digits; copy it from %s", where)
	case text != "":
		c.Expected("the 64 hexadecimal digits from " + where + "; the interactions webhook is off")
	}
	return nil
}
