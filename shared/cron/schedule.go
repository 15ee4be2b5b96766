package cron

import (
	"cmp"
	"math/bits"
	"strings"
	"time"

	gocron "github.com/netresearch/go-cron"
)

// Schedule says when a job's occurrences are.
type Schedule struct {
	Kind ScheduleKind `json:"kind"`
	// At is an ISO 8601 time. One without an offset is in TZ.
	At      string `json:"at,omitempty"`
	EveryMs int64  `json:"everyMs,omitempty"`
	// AnchorMs is one of the occurrences of [Every]. It defaults to when the schedule was stored.
	AnchorMs Millis `json:"anchorMs,omitempty"`
	// Expr has five fields, or six with seconds first.
	Expr string `json:"expr,omitempty"`
	// TZ is an IANA zone, and defaults to UTC.
	TZ string `json:"tz,omitempty"`
}

// ScheduleKind says which of a schedule's fields count.
type ScheduleKind string

// The kinds of schedule.
const (
	At    ScheduleKind = "at"
	Every ScheduleKind = "every"
	Cron  ScheduleKind = "cron"
)

const maxPeriod = 10 * 366 * 24 * time.Hour

var parser = gocron.MustNewParser(gocron.SecondOptional | gocron.Minute | gocron.Hour | gocron.Dom | gocron.Month |
	gocron.Dow | gocron.Descriptor | gocron.DowOrDom)

// occurrences gives the first occurrence after a time, or the zero time if there is none.
type occurrences func(after time.Time) time.Time

// Next returns the first occurrence after a time, or the zero time if there is none.
func (s Schedule) Next(after time.Time) (time.Time, error) {
	next, err := s.compile()
	if err != nil {
		return time.Time{}, err
	}
	return next(after), nil
}

func (s Schedule) compile() (occurrences, error) {
	zone, err := time.LoadLocation(cmp.Or(s.TZ, "UTC"))
	if err != nil || zone == time.Local {
		return nil, invalidf("schedule.tz is %q; give an IANA zone such as Europe/Berlin", s.TZ)
	}
	switch s.Kind {
	case At:
		return once(s.At, zone)
	case Every:
		if s.EveryMs < MinPeriod.Milliseconds() || s.EveryMs > maxPeriod.Milliseconds() {
			return nil, invalidf("schedule.everyMs is %d; give from one minute (60000) to ten years", s.EveryMs)
		}
		return func(after time.Time) time.Time {
			passed := max(after.UnixMilli()-int64(s.AnchorMs), -1)
			return (s.AnchorMs + Millis((passed+s.EveryMs)/s.EveryMs*s.EveryMs)).Time()
		}, nil
	case Cron:
		return expression(s.Expr, zone)
	}
	return nil, invalidf("schedule.kind is %q; give at, every or cron", s.Kind)
}

func once(text string, zone *time.Location) (occurrences, error) {
	iso := strings.Replace(strings.TrimSpace(text), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		at, err := time.Parse(layout, iso)
		if err != nil {
			continue
		}
		if !strings.Contains(layout, "Z") {
			at = firstShowing(at, zone)
		}
		at = at.UTC().Truncate(time.Millisecond)
		return func(after time.Time) time.Time {
			if at.After(after) {
				return at
			}
			return time.Time{}
		}, nil
	}
	return nil, invalidf("schedule.at is %q; write it like 2027-01-31T09:00:00+01:00", text)
}

// expression matches on the face of the clock, where no time is skipped or repeated, and only
// then asks when the zone shows it.
func expression(expr string, zone *time.Location) (occurrences, error) {
	if strings.Contains(expr, "TZ=") {
		return nil, invalidf("schedule.expr names a zone; put it in schedule.tz")
	}
	parsed, err := parser.Parse("TZ=UTC " + strings.TrimSpace(expr))
	if err != nil {
		return nil, invalidf(`schedule.expr %q: %v; write it like "0 7 * * 1-5"`, expr, err)
	}
	spec, ok := parsed.(*gocron.SpecSchedule)
	if !ok {
		return nil, invalidf("schedule.expr %q names no times of day; for a period use the kind every", expr)
	}
	if bits.OnesCount64(spec.Second) > 1 {
		return nil, invalidf("schedule.expr %q runs more than once a minute; give one value for the seconds", expr)
	}
	return func(after time.Time) time.Time {
		_, offset := after.In(zone).Zone()
		for face := spec.Next(after.UTC().Add(time.Duration(offset) * time.Second)); !face.IsZero(); face = spec.Next(face) {
			if at := firstShowing(face, zone); at.After(after) {
				return at
			}
		}
		return time.Time{}
	}, nil
}

// firstShowing returns the first moment at which a zone's clocks have reached face, given as UTC.
func firstShowing(face time.Time, zone *time.Location) time.Time {
	for from := face.Add(-24 * time.Hour).In(zone); ; {
		_, offset := from.Zone()
		_, end := from.ZoneBounds()
		at := face.Add(-time.Duration(offset) * time.Second)
		switch {
		case at.Before(from):
			return from.UTC()
		case !end.After(from) || at.Before(end):
			return at.UTC()
		}
		from = end
	}
}

// newest returns the last occurrence up to now, given one that is due. It looks back in growing
// strides, so that a long downtime costs little.
func (next occurrences) newest(due, now time.Time) time.Time {
	for stride := MinPeriod; now.Add(-stride).After(due); stride *= 2 {
		if at := next(now.Add(-stride)); !at.IsZero() && !at.After(now) {
			due = at
			break
		}
	}
	for at := next(due); !at.IsZero() && !at.After(now); at = next(due) {
		due = at
	}
	return due
}
