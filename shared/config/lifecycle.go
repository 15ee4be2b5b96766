package config

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/duration"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Lifecycle says when sessions start afresh, and how long they are kept.
type Lifecycle struct {
	// ResetTriggers are the commands that reset a session, in lower case.
	ResetTriggers  []string
	Reset          Reset
	ResetByType    map[SessionType]Reset
	ResetByChannel map[ids.Channel]Reset
	Maintenance    Maintenance
}

// SessionType is a key of session.resetByType.
type SessionType string

// The types.
const (
	SessionDirect SessionType = "direct"
	SessionGroup  SessionType = "group"
	SessionThread SessionType = "thread"
)

// Reset is when a session expires. The zero value never does.
type Reset struct {
	Daily  bool
	AtHour int
	Idle   time.Duration
}

// Maintenance bounds what an agent's sessions keep.
type Maintenance struct {
	// Enforce is false if excess is only reported.
	Enforce     bool
	PruneAfter  time.Duration
	MaxEntries  int
	RotateBytes int64
	// MaxDiskBytes is zero for no limit.
	MaxDiskBytes int64
}

// ResetFor returns the most specific rule.
func (l Lifecycle) ResetFor(channel ids.Channel, kind SessionType) Reset {
	if r, ok := l.ResetByChannel[channel]; ok {
		return r
	}
	if r, ok := l.ResetByType[kind]; ok {
		return r
	}
	return l.Reset
}

// Expired reports whether a session in which a person last wrote at last is over by now.
func (r Reset) Expired(last, now time.Time, zone *time.Location) bool {
	if last.IsZero() || !now.After(last) {
		return false
	}
	return r.Idle > 0 && now.Sub(last) > r.Idle || r.Daily && r.day(now.In(zone)).After(r.day(last.In(zone)))
}

// day is the date of the last reset. It goes by the wall clock, so an hour that is skipped or
// repeated still gives one reset.
func (r Reset) day(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour()-r.AtHour, 0, 0, 0, time.UTC).Truncate(24 * time.Hour)
}

func decodeLifecycle(c cursor) Lifecycle {
	l := Lifecycle{Reset: Reset{Daily: true, AtHour: 4}, Maintenance: decodeMaintenance(c.Key("maintenance"))}
	for _, item := range c.Key("resetTriggers").Items() {
		if trigger := strings.ToLower(item.TextOr("")); trigger != "" && !slices.Contains(l.ResetTriggers, trigger) {
			l.ResetTriggers = append(l.ResetTriggers, trigger)
		}
	}
	if len(l.ResetTriggers) == 0 {
		l.ResetTriggers = []string{"/new", "/reset"}
	}
	byType := c.Key("resetByType")
	// On its own, the older session.idleMinutes means no daily reset.
	l.Reset.Idle = time.Duration(c.Key("idleMinutes").Integer(0, maxIdleMinutes, 0)) * time.Minute
	l.Reset.Daily = l.Reset.Idle == 0 || c.Key("reset").Present() || byType.Present()
	l.Reset = decodeReset(c.Key("reset"), l.Reset)
	l.ResetByType, l.ResetByChannel = map[SessionType]Reset{}, map[ids.Channel]Reset{}
	for kind, rule := range map[SessionType]cursor{
		SessionDirect: byType.Key("direct").Or(byType.Key("dm")), SessionGroup: byType.Key("group"), SessionThread: byType.Key("thread"),
	} {
		if rule.Present() {
			l.ResetByType[kind] = decodeReset(rule, l.Reset)
		}
	}
	for _, rule := range c.Key("resetByChannel").Entries() {
		l.ResetByChannel[ids.Channel(strings.ToLower(rule.Name))] = decodeReset(rule, Reset{Daily: true, AtHour: 4})
	}
	return l
}

const maxIdleMinutes = 100 * 365 * 24 * 60

func decodeReset(c cursor, r Reset) Reset {
	r.AtHour = c.Key("atHour").Integer(0, 23, r.AtHour)
	minutes := c.Key("idleMinutes").Integer(0, maxIdleMinutes, int(r.Idle/time.Minute))
	r.Idle = time.Duration(minutes) * time.Minute
	switch setting.Choose(c.Key("mode"), "", "none", "none", "daily", "idle") {
	case "none":
		r.Daily, r.Idle = false, 0
	case "daily":
		r.Daily = true
	case "idle":
		r.Daily, r.Idle = false, cmp.Or(r.Idle, time.Hour)
	}
	return r
}

func decodeMaintenance(c cursor) Maintenance {
	sizes := map[string]float64{"": 1, "b": 1, "k": 1 << 10, "kb": 1 << 10, "m": 1 << 20, "mb": 1 << 20, "g": 1 << 30, "gb": 1 << 30}
	// A limit that cannot be understood is none, so that a typo deletes nothing.
	return Maintenance{
		Enforce:      setting.Choose(c.Key("mode"), "warn", "warn", "warn", "enforce") == "enforce",
		PruneAfter:   decodeAge(c.Key("pruneAfter").Or(c.Key("pruneDays"))),
		MaxEntries:   int(quantity(c.Key("maxEntries"), map[string]float64{"": 1}, "500", 500)),
		RotateBytes:  quantity(c.Key("rotateBytes"), sizes, `"10mb"`, 10<<20),
		MaxDiskBytes: quantity(c.Key("maxDiskBytes"), sizes, `"500mb"`, 0),
	}
}

// decodeAge reads a bare number as days. An unusable one is zero.
func decodeAge(c cursor) time.Duration {
	if !c.Present() {
		return 30 * duration.Day
	}
	text, _ := c.Scalar()
	age, ok := duration.ParseIn(text, duration.Day)
	if !ok {
		c.Expected(`a limit such as "30d"; read as no limit`)
	}
	return age
}

var quantityPattern = regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*([a-z]*)$`)

// quantity reads a number with a unit. An unusable one is zero.
func quantity(c cursor, units map[string]float64, example string, absent int64) int64 {
	if !c.Present() {
		return absent
	}
	text, _ := c.Scalar()
	if m := quantityPattern.FindStringSubmatch(strings.ToLower(text)); m != nil {
		value, err := strconv.ParseFloat(m[1], 64)
		if unit, known := units[m[2]]; err == nil && known && value*unit < math.MaxInt64 {
			return int64(value * unit)
		}
	}
	c.Expected("a limit such as " + example + "; read as no limit")
	return 0
}
