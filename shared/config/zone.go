package config

import (
	"cmp"
	"os"
	"strings"
	"time"
)

// zone is a machine's time zone, in a form that means the same on another.
type zone struct {
	Name string `json:"name"`
	// Offset, in seconds east of UTC, is set where the zone's rules could not be identified.
	Offset *int `json:"offset,omitempty"`
}

// localZone finds the name of [time.Local], which Go does not tell, where the system keeps it.
func localZone(opts Options) zone {
	name, set := opts.Env("TZ")
	if !set {
		// Systems have one or the other, or neither.
		link, _ := os.Readlink("/etc/localtime")
		file, _ := os.ReadFile("/etc/timezone")
		name = cmp.Or(link, strings.TrimSpace(string(file)), "Local")
	}
	name = strings.TrimPrefix(name, ":")
	if _, below, ok := strings.Cut(name, "zoneinfo/"); ok {
		name = below
	}
	if found, err := time.LoadLocation(name); err == nil && found != time.Local {
		return zone{Name: found.String()}
	}
	abbreviation, offset := time.Now().Zone()
	return zone{Name: abbreviation, Offset: &offset}
}

func (z zone) location() *time.Location {
	if z.Offset != nil {
		return time.FixedZone(z.Name, *z.Offset)
	}
	if found, err := time.LoadLocation(z.Name); err == nil {
		return found
	}
	return time.UTC
}
