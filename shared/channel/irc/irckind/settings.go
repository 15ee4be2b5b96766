package irckind

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	hostVariable       = "IRC_HOST"
	portVariable       = "IRC_PORT"
	tlsVariable        = "IRC_TLS"
	roomsVariable      = "IRC_CHANNELS"
	tlsPort, clearPort = 6697, 6667
	// maxValueBytes lets any two settings share a line with their command.
	maxValueBytes = 200
)

var (
	hostName = regexp.MustCompile(`^[\w.-]{1,253}$`)
	// Some servers refuse a user name with any other character, though a nick may have them.
	notInUsername = regexp.MustCompile(`[^\w-]`)
)

// Settings is one nick on one network.
type Settings struct {
	Host string
	Port int
	TLS  bool
	// CA, if set, holds the PEM certificates that are trusted in place of the system's.
	CA                       string
	Nick, Username, Realname string
	// Password is the server's, not the nick's.
	Password secret.Value
	NickServ NickServ
	Rooms    []Room
}

// NickServ says how the bot proves that its nick is its own.
type NickServ struct {
	// Service is the nick that takes the password, or "nick@server".
	Service string
	// Password is zero if the bot does not log in.
	Password secret.Value
	// RegisterEmail, if set, has the bot register its nick once.
	RegisterEmail string
}

// Room is a room that the bot stays in.
type Room struct {
	// Name is spelled as in the config.
	Name string
	Key  secret.Value
}

// Inlet implements [chat.Settings].
func (s *Settings) Inlet() chat.Inlet { return chat.Inlet{Connection: chat.Always} }

// hasLogin allows for accounts that inherit one half of their login from the channel's section.
func hasLogin(c setting.Cursor) bool {
	host, nick := c.Key("host").Present(), c.Key("nick").Present()
	if isAccount := strings.Contains(c.Shape, ".accounts."); isAccount {
		return host || nick
	}
	return host && nick
}

// decoder reads one account, and collects what keeps it from working.
type decoder struct {
	chat.Entry
	lacks []*setting.Lack
}

func decode(e chat.Entry) chat.Account {
	d, s := &decoder{Entry: e}, &Settings{}
	d.server(s)
	d.identity(s)
	s.Password = d.password(func(section setting.Cursor) setting.Cursor { return section }, "IRC_PASSWORD")
	s.NickServ, s.Rooms = d.nickServ(), d.rooms()
	e.RefuseStreaming()
	account := e.Account(s)
	account.Access = decodeAccess(e)
	if !e.SwitchOn(&account, d.lacks...) {
		return account
	}
	// A bouncer tells its networks apart by the port or the user name.
	login := Fold(fmt.Sprintln(s.Host, s.Port, s.Nick, s.Username))
	if owner, taken := e.Owner(login); taken {
		e.SwitchOff(&account, setting.KindDisabled, "account %q has the same host and nick; give each its own nick", owner)
		return account
	}
	e.Claim(login)
	hasKey := slices.ContainsFunc(s.Rooms, func(r Room) bool { return !r.Key.IsZero() })
	if !s.TLS && (hasKey || !s.Password.IsZero() || !s.NickServ.Password.IsZero()) {
		e.Key("tls").Warn(setting.KindSecurity, "the passwords and keys of IRC account %q cross the network in clear text; set tls to true", e.ID)
	}
	return account
}

func (d *decoder) lack(why *setting.Lack) { d.lacks = append(d.lacks, why) }

// variable returns the name if the account may read the environment.
func (d *decoder) variable(name string) string {
	if d.IsDefault {
		return name
	}
	return ""
}

// text reads a key, or else a variable. A value that cannot be used switches the account off,
// because a default in its place could send a password to the wrong server.
func (d *decoder) text(c setting.Cursor, variable string) string {
	text, ok := c.Scalar()
	if c.Present() && !ok {
		d.lack(c.Unusable())
	}
	if text == "" && d.variable(variable) != "" {
		text = strings.TrimSpace(d.Reading.Getenv(variable))
	}
	return text
}

// require notes a lack unless ok. It quotes no value, which may be a credential in the wrong place.
func (d *decoder) require(ok bool, c setting.Cursor, need string) {
	if !ok && c.MissingVariable() == "" {
		d.lack(c.Lacks("%s", need))
	}
}

func isOneLine(text string) bool { return len(text) <= maxValueBytes && OneLine(text) == text }

func (d *decoder) server(s *Settings) {
	host, port, tls, ca := d.Key("host"), d.Key("port"), d.Key("tls"), d.Key("caFile")
	s.Host = d.text(host, hostVariable)
	_, notAnAddress := netip.ParseAddr(s.Host)
	d.require(notAnAddress == nil || hostName.MatchString(s.Host), host, `host must name a server, such as "irc.example.org", without a port`)

	if s.TLS = tls.Flag(true, true); !tls.Present() {
		s.TLS = !slices.Contains([]string{"false", "0", "no", "off"}, strings.ToLower(d.text(tls, tlsVariable)))
	}
	if s.Port = clearPort; s.TLS {
		s.Port = tlsPort
	}
	if text := d.text(port, portVariable); text != "" {
		s.Port, _ = strconv.Atoi(text) // It gives 0 for what is no number.
		d.require(0 < s.Port && s.Port <= math.MaxUint16, port, "port must be a number from 1 to 65535")
	}
	if ca.Present() {
		var why *setting.Lack
		s.CA, why = ca.FileContent()
		d.lack(why)
		d.require(why != nil || x509.NewCertPool().AppendCertsFromPEM([]byte(s.CA)), ca, "caFile must name a file of PEM certificates")
		d.require(s.TLS, ca, "caFile needs tls to be true")
	}
}

func (d *decoder) identity(s *Settings) {
	nick, username, realname := d.Key("nick"), d.Key("username"), d.Key("realname")
	s.Nick = d.text(nick, "IRC_NICK")
	s.Username = cmp.Or(d.text(username, "IRC_USERNAME"), notInUsername.ReplaceAllString(s.Nick, ""), "spiny")
	s.Realname = cmp.Or(d.text(realname, "IRC_REALNAME"), "Spiny")
	d.require(IsNick(s.Nick), nick, `nick must be the bot's name, in one word such as "spiny-bot"`)
	d.require(isWord(s.Username, ":@!"), username, "username must be one word without :, @ or !")
	d.require(isOneLine(s.Realname), realname, fmt.Sprintf("realname must be one line of at most %d bytes", maxValueBytes))
}

// isElsewhere reports whether the account may be on another server than the channel's section and the
// environment stand for. Where neither names one, they stand for the default account's.
func (d *decoder) isElsewhere() bool {
	own, _ := d.Own.Key("host").Scalar()
	if own == "" {
		return false
	}
	host := d.Channel.Key("host")
	shared, _ := host.Scalar()
	if shared == "" {
		shared = strings.TrimSpace(d.Reading.Getenv(hostVariable))
	}
	if shared == "" {
		return host.Present() || !d.IsDefault
	}
	return !strings.EqualFold(own, shared)
}

// password reads the password that in finds in a section. An account on another server than the
// channel's does not inherit one, since that would show it to a second network.
func (d *decoder) password(in func(section setting.Cursor) setting.Cursor, variable string) secret.Value {
	has := func(c setting.Cursor) bool { return c.Key("password").Or(c.Key("passwordFile")).Present() }
	source, shared := in(d.Own), in(d.Channel)
	if hasShared := has(shared); !has(source) && hasShared && !d.isElsewhere() {
		source = shared
	}
	if d.isElsewhere() {
		variable = ""
	}
	key := source.Key("password")
	password, why := key.Credential(setting.Fallback{File: source.Key("passwordFile"), Variable: d.variable(variable)})
	d.lack(why)
	d.require(isOneLine(password.Reveal()), key, fmt.Sprintf("a password must be one line of at most %d bytes", maxValueBytes))
	return password
}

func (d *decoder) nickServ() NickServ {
	section := func(of setting.Cursor) setting.Cursor { return of.Key("nickserv") }
	c := section(d.Own).Inheriting(section(d.Channel))
	service, register, email := c.Key("service"), c.Key("register"), c.Key("registerEmail")
	n := NickServ{Service: cmp.Or(d.text(service, ""), "NickServ")}
	if !c.Key("enabled").Flag(true, true) {
		c.Accept("password", "passwordFile")
		return n
	}
	nick, server, hasServer := strings.Cut(n.Service, "@")
	d.require(IsNick(nick) && (!hasServer || hostName.MatchString(server)), service, `nickserv.service must be a nick, or "nick@server"`)
	n.Password = d.password(section, "IRC_NICKSERV_PASSWORD")
	if register.Flag(false, false) {
		n.RegisterEmail = d.text(email, "IRC_NICKSERV_REGISTER_EMAIL")
		d.require(isWord(n.RegisterEmail, ""), email, "nickserv.register needs an address in nickserv.registerEmail")
		d.require(!n.Password.IsZero() && !strings.Contains(n.Password.Reveal(), " "), register, "nickserv.register needs a nickserv.password without spaces")
	}
	return n
}

// rooms reads "#room" and "#room key". An entry with a key is a credential.
func (d *decoder) rooms() (rooms []Room) {
	add := func(at setting.Cursor, entry string) {
		name, key, _ := strings.Cut(strings.TrimSpace(entry), " ")
		room := Room{Name: name}
		if key != "" {
			room.Key = d.Reading.Protect(key)
		}
		if !IsRoom(name) || key != "" && !isWord(room.Key.Reveal(), "") {
			at.Warn(setting.KindInvalid, `expected "#room" or "#room key"; the bot does not join it`)
			return
		}
		rooms = append(rooms, room)
	}
	list := d.Key("channels")
	for _, item := range list.Items() {
		if entry, ok := item.Text(); ok {
			if strings.Contains(entry, " ") {
				_, _ = item.Credential(setting.Fallback{}) // Text has shown that it is usable.
				if !d.Own.Key("channels").Present() && d.isElsewhere() {
					item.Warn(setting.KindSecurity, "account %q is on another host, so it is not given this room's key; list its own channels", d.ID)
					continue
				}
			}
			add(item, entry)
		}
	}
	if !list.Present() && !d.isElsewhere() {
		for entry := range strings.FieldsFuncSeq(d.text(list, roomsVariable), func(r rune) bool { return strings.ContainsRune(",;\n", r) }) {
			if strings.Contains(strings.TrimSpace(entry), " ") {
				_, _ = list.Credential(setting.Fallback{Variable: roomsVariable}) // A variable cannot be lacking.
			}
			add(list, entry)
		}
	}
	return rooms
}
