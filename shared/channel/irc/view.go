package irc

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
)

// These are placeholders for the parts of the bot's prefix that the server has not shown. No server's are longer.
const (
	maxUserBytes = 20
	maxHostBytes = 64
)

// maxVisits bounds the rooms that a server may put the bot in unasked.
const maxVisits = 100

// view is what the server has told about itself, the bot and its rooms. It is safe for concurrent use.
type view struct {
	settings *irckind.Settings
	// changed signals a new nick or a lost room, and nickFreed that the wanted nick may be had.
	changed, nickFreed chan struct{}
	// verdicts carries what the server and NickServ say about logging in.
	verdicts chan verdict

	mu          sync.Mutex
	self        ircmsg.NUH
	caseMapping string
	roomTypes   string
	rooms       []*room
	replays     replays
}

// room is a room that the bot is in, or should be in.
type room struct {
	irckind.Room
	// configured is false if the server put the bot there.
	configured bool
	// joinedAt is zero while the bot is outside. Then trouble says why, and retryAt when to try again.
	joinedAt, retryAt time.Time
	trouble           string
	setbacks          int
}

func (r *room) joined() bool { return !r.joinedAt.IsZero() }

func newView(settings *irckind.Settings) *view {
	v := &view{
		settings: settings, caseMapping: "rfc1459", roomTypes: "#&",
		changed: make(chan struct{}, 1), nickFreed: make(chan struct{}, 1), verdicts: make(chan verdict, 8),
	}
	for _, configured := range settings.Rooms {
		v.rooms = append(v.rooms, &room{Room: configured, configured: true})
	}
	return v
}

// offer never blocks.
func offer[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

// observe takes note of one line from the server.
func (v *view) observe(m ircmsg.Message) {
	v.mu.Lock()
	defer v.mu.Unlock()
	source, _ := m.NUH() // A line without a source is the server's.
	fromSelf := source.Name != "" && v.same(source.Name, v.self.Name)
	v.replays.observe(m, fromSelf)
	if verdict, ok := v.verdictIn(m); ok {
		offer(v.verdicts, verdict)
	}
	switch {
	case m.Command == rplWelcome:
		v.self.Name = param(m, 0)
	case m.Command == rplISupport:
		v.learnRules(m.Params)
	case m.Command == rplVisibleHost:
		shown := param(m, 1)
		v.self.Host = shown[strings.LastIndexByte(shown, '@')+1:]
	case m.Command == "NICK" && fromSelf:
		v.self.Name = cmp.Or(param(m, 0), v.self.Name)
		offer(v.changed, struct{}{})
	case (m.Command == "NICK" || m.Command == "QUIT") && v.same(source.Name, v.settings.Nick):
		offer(v.nickFreed, struct{}{})
	case m.Command == "JOIN" && fromSelf:
		v.self = source
		v.enter(param(m, 0))
	case m.Command == "PART" && fromSelf:
		v.leave(param(m, 0), "the server took the bot out")
	case m.Command == "KICK" && v.same(param(m, 1), v.self.Name):
		v.leave(param(m, 0), "kicked by "+source.Name+": "+param(m, 2))
	case m.Command == "INVITE":
		if r := v.find(param(m, 1)); r != nil && time.Until(r.retryAt) > rejoinWait(1) {
			r.retryAt = time.Now().Add(rejoinWait(1))
			offer(v.changed, struct{}{})
		}
	}
}

func (v *view) learnRules(tokens []string) {
	for _, token := range tokens {
		switch name, value, _ := strings.Cut(token, "="); name {
		case "CASEMAPPING":
			v.caseMapping = value
		case "CHANTYPES":
			v.roomTypes = value
		}
	}
}

var (
	rfc1459Folder       = strings.NewReplacer("[", "{", "]", "}", `\`, "|", "^", "~")
	strictRFC1459Folder = strings.NewReplacer("[", "{", "]", "}", `\`, "|")
)

// same reports whether the server takes two names for one.
func (v *view) same(a, b string) bool {
	a, b = irckind.Fold(a), irckind.Fold(b)
	switch v.caseMapping {
	case "rfc1459":
		return rfc1459Folder.Replace(a) == rfc1459Folder.Replace(b)
	case "strict-rfc1459", "rfc1459-strict":
		return strictRFC1459Folder.Replace(a) == strictRFC1459Folder.Replace(b)
	default:
		return a == b
	}
}

func (v *view) find(name string) *room {
	for _, r := range v.rooms {
		if v.same(r.Name, name) {
			return r
		}
	}
	return nil
}

func (v *view) enter(name string) {
	r := v.find(name)
	if r == nil {
		if !irckind.IsRoom(name) || len(v.rooms) >= len(v.settings.Rooms)+maxVisits {
			return
		}
		r = &room{Room: irckind.Room{Name: name}}
		v.rooms = append(v.rooms, r)
	}
	r.joinedAt, r.trouble = time.Now(), ""
}

func (v *view) leave(name, why string) {
	switch r := v.find(name); {
	case r == nil:
	case r.configured:
		if time.Since(r.joinedAt) > maxRejoinWait {
			r.setbacks = 0
		}
		r.setBack(why)
		offer(v.changed, struct{}{})
	default:
		v.rooms = slices.DeleteFunc(v.rooms, func(other *room) bool { return other == r })
	}
}

func (r *room) setBack(why string) {
	r.setbacks++
	r.joinedAt, r.retryAt, r.trouble = time.Time{}, time.Now().Add(rejoinWait(r.setbacks)), why
}

// noteAttempt follows a JOIN. If the bot is still outside, it says how long to wait.
func (v *view) noteAttempt(name, trouble string) (wait time.Duration, outside bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	r := v.find(name)
	if r.joined() {
		return 0, false
	}
	r.setBack(trouble)
	return rejoinWait(r.setbacks), true
}

// outside yields the rooms to join, but not a second spelling of one.
func (v *view) outside(yield func(*room) bool) {
	for _, r := range v.rooms {
		if !r.joined() && v.find(r.Name) == r && !yield(r) {
			return
		}
	}
}

// roomsDue returns the rooms that it is time to join.
func (v *view) roomsDue() (due []room) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for r := range v.outside {
		if time.Until(r.retryAt) <= 0 {
			due = append(due, *r)
		}
	}
	return due
}

// nextJoin fires when a room is due.
func (v *view) nextJoin() <-chan time.Time {
	v.mu.Lock()
	defer v.mu.Unlock()
	wait := maxRejoinWait
	for r := range v.outside {
		wait = min(wait, time.Until(r.retryAt))
	}
	return time.After(wait)
}

// room returns a copy of what is known of a room.
func (v *view) room(name string) (room, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if r := v.find(name); r != nil {
		return *r, true
	}
	return room{}, false
}

func (v *view) allowsRoom(name string) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return strings.Contains(v.roomTypes, name[:1])
}

func (v *view) nick() string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.self.Name
}

func (v *view) hasWantedNick() bool { return v.alike(v.nick(), v.settings.Nick) }

// alike is [view.same] for those who do not hold the lock.
func (v *view) alike(a, b string) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.same(a, b)
}

// budget is how many bytes of text the server relays whole to a target. The user name is never
// taken to be short, since a server may change it without a word.
func (v *view) budget(target string) int {
	v.mu.Lock()
	defer v.mu.Unlock()
	nick := max(len(v.self.Name), len(v.settings.Nick))
	user, host := max(len(v.self.User), maxUserBytes), cmp.Or(len(v.self.Host), maxHostBytes)
	return maxLineBytes - len(":!@ PRIVMSG  :\r\n") - nick - user - host - len(target)
}
