package config

import (
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/duration"
	"github.com/spiny-gateway/spiny/shared/ids"
)

const (
	defaultHeartbeatEvery = 30 * time.Minute
	maxHeartbeatEvery     = 365 * 24 * time.Hour
	defaultAckMaxChars    = 300
	minutesInADay         = 24 * 60
)

// Heartbeat is an agent's periodic look at HEARTBEAT.md.
type Heartbeat struct {
	Every time.Duration
	Hours ActiveHours
	// Model is nil for the session's own.
	Model *Model
	// Prompt is empty for the built-in one.
	Prompt string
	// Session is empty for the main session. Isolated overrules it.
	Session  ids.Session
	Isolated bool
	Target   HeartbeatTarget
	// To is a chat of the channel that Target names, and Account is empty for its default one.
	To      string
	Account ids.Account
	// AckMaxChars is how much text beside HEARTBEAT_OK is still no alert.
	AckMaxChars int
}

// HeartbeatTarget is where alerts go: one of the constants, or a channel.
type HeartbeatTarget string

// The targets that are no channel.
const (
	TargetNone  HeartbeatTarget = "none"
	TargetOwner HeartbeatTarget = "owner"
	TargetLast  HeartbeatTarget = "last"
)

// ActiveHours is a part of each day, in minutes on a zone's clocks. It wraps if End is before Start.
type ActiveHours struct {
	Start, End int
	Zone       *time.Location
}

// Contain reports whether t is within the hours.
func (h ActiveHours) Contain(t time.Time) bool {
	hour, minute, _ := t.In(h.Zone).Clock()
	at := hour*60 + minute
	if h.Start < h.End {
		return h.Start <= at && at < h.End
	}
	return h.Start <= at || at < h.End
}

// decodeHeartbeat returns nil for an agent that does not beat. A schedule that cannot be
// understood is none, since a guess would spend money.
func (r *roster) decodeHeartbeat(entry cursor, agent Agent) *Heartbeat {
	own, defaults := entry.Key("heartbeat"), r.defaults.Key("heartbeat")
	if !own.Present() && !defaults.Present() {
		return nil
	}
	c := own.Inheriting(defaults)
	h := &Heartbeat{
		Every:       decodeHeartbeatEvery(own, defaults),
		Prompt:      c.Key("prompt").TextOr(""),
		Isolated:    c.Key("isolatedSession").Flag(false, true),
		To:          c.Key("to").TextOr(""),
		AckMaxChars: c.Key("ackMaxChars").Integer(0, 100_000, defaultAckMaxChars),
		Target:      decodeHeartbeatTarget(c.Key("target")),
	}
	switch named := channels.Has(ids.Channel(h.Target)); {
	case named && h.To == "":
		c.Key("target").Warn(KindInvalid, "needs a chat in `to`; alerts are not sent")
		h.Target = TargetNone
	case !named && h.To != "":
		c.Key("to").Warn(KindInvalid, "needs a channel in `target`; ignored")
	}
	if account := c.Key("accountId").TextOr(""); account != "" {
		h.Account = ids.ParseAccount(account)
	}
	if model := c.Key("model"); model.Present() {
		h.Model = new(r.cfg.catalog.decodeChoice(model, model))
	}
	if name := c.Key("session").TextOr("main"); name != "main" {
		if key, err := ids.ParseSession(name, agent.ID); err == nil && key.Agent() == agent.ID {
			h.Session = key
		} else {
			c.Key("session").Expected("one of this agent's sessions; using an isolated one")
			h.Isolated = true
		}
	}
	var understood bool
	h.Hours, understood = decodeActiveHours(c.Key("activeHours"), agent.TimeZone)
	if !c.Key("enabled").Flag(true, false) || !understood || h.Every == 0 || r.ownHeartbeats && !own.Present() {
		return nil
	}
	return h
}

func decodeHeartbeatEvery(blocks ...cursor) time.Duration {
	period := defaultHeartbeatEvery
	for _, c := range slices.Backward(blocks) {
		if minutes := c.Key("intervalMinutes"); minutes.Present() {
			period = time.Duration(minutes.Integer(0, int(maxHeartbeatEvery.Minutes()), 0)) * time.Minute
		}
		if every := c.Key("every"); every.Present() {
			period = decodePeriod(every)
		}
	}
	return period
}

// decodePeriod reads a bare number as minutes.
func decodePeriod(c cursor) time.Duration {
	text, _ := c.Scalar()
	period, ok := duration.ParseIn(text, time.Minute)
	if !ok || period != 0 && period < time.Minute || period > maxHeartbeatEvery {
		c.Expected(`a period from "1m" to "365d", or "0m"; the heartbeat is off`)
		return 0
	}
	return period
}

func decodeActiveHours(c cursor, zone *time.Location) (ActiveHours, bool) {
	start, startOK := decodeTimeOfDay(c.Key("start"), 0)
	end, endOK := decodeTimeOfDay(c.Key("end"), minutesInADay)
	if name := c.Key("timezone"); !strings.EqualFold(name.TextOr("user"), "user") {
		if strings.EqualFold(name.TextOr(""), "local") {
			name.Node = nil
		}
		zone = decodeTimeZone(name)
	}
	if start %= minutesInADay; startOK && endOK && start == end {
		c.Warn(KindInvalid, "starts when it ends; the heartbeat is off")
	}
	return ActiveHours{Start: start, End: end, Zone: zone}, startOK && endOK && start != end
}

func decodeTimeOfDay(c cursor, absent int) (minutes int, ok bool) {
	text, _ := c.Scalar()
	if !c.Present() {
		return absent, true
	}
	if text == "24:00" {
		return minutesInADay, true
	}
	t, err := time.Parse("15:04", text)
	if err != nil {
		c.Expected(`a time such as "08:00"; the heartbeat is off`)
	}
	return t.Hour()*60 + t.Minute(), err == nil
}

func decodeHeartbeatTarget(c cursor) HeartbeatTarget {
	targets := []HeartbeatTarget{TargetNone, TargetOwner, TargetLast}
	for kind := range channels.All() {
		targets = append(targets, HeartbeatTarget(kind.Name))
	}
	return setting.Choose(c, TargetNone, TargetNone, targets...)
}
