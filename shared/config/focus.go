package config

import "time"

// MaxFocus is the longest limit that can be put on a focus.
const MaxFocus = 365 * 24 * time.Hour

const defaultFocusIdle = 24 * time.Hour

// Focus is session.threadBindings: whether /focus works, and how long it holds. Zero is no limit.
type Focus struct {
	Enabled      bool
	Idle, MaxAge time.Duration
}

func decodeFocus(c cursor) Focus {
	hours := func(c cursor, absent time.Duration) time.Duration {
		if n, ok := c.Number(0, MaxFocus.Hours()); ok {
			return time.Duration(n * float64(time.Hour))
		}
		return absent
	}
	return Focus{
		Enabled: c.Key("enabled").Flag(true, false),
		Idle:    hours(c.Key("idleHours"), hours(c.Key("ttlHours"), defaultFocusIdle)),
		MaxAge:  hours(c.Key("maxAgeHours"), 0),
	}
}
