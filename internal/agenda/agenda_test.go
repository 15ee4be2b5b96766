package agenda_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/agenda"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

var (
	noon = time.Date(2100, time.May, 1, 12, 0, 0, 0, time.UTC)
	look = session.Bell{Session: "agent:main:cron:tick"}
)

func at(hours int) agenda.Entry {
	due := noon.Add(time.Duration(hours) * time.Hour)
	return agenda.Entry{Bell: look, Due: due, Timer: due.Format("15:04")}
}

// effects lists the timers that are set and the sessions that are rung.
type effects struct {
	platform.Queue
	platform.Timers
	seen []string
}

func (e *effects) Set(_ context.Context, t platform.Timer) error {
	e.seen = append(e.seen, "set "+t.Name)
	return t.Validate()
}

func (e *effects) Send(_ context.Context, _ platform.Group, body []byte) error {
	bell, err := codec.Unmarshal[session.Bell](body)
	e.seen = append(e.seen, "ring "+string(bell.Session))
	return err
}

func newClock() (agenda.Clock, *effects) {
	e := &effects{}
	return agenda.NewClock(platform.Platform{Turns: e, Background: e, Timers: e}, func() time.Time { return noon }), e
}

func TestALookFiresWhatIsDueAndLeavesATimer(t *testing.T) {
	requested, working := at(1), at(1)
	requested.Requested, working.Working = true, "agent:main:main"
	fired := []string{"fire", "ring agent:main:main", "set 13:00"}
	for name, c := range map[string]struct {
		entry agenda.Entry
		timer time.Time
		want  []string
		wait  time.Duration
	}{
		"on time":                {entry: at(0), timer: noon, want: fired},
		"after a lost timer":     {entry: at(-5), want: fired},
		"on request":             {entry: requested, want: fired},
		"by an outdated timer":   {entry: at(1), timer: noon, want: []string{"set 13:00"}},
		"again after a crash":    {entry: working, timer: noon, want: fired[1:]},
		"by a timer that is off": {entry: at(1), timer: at(1).Due, wait: time.Hour},
		"with no future":         {entry: agenda.Entry{Bell: look}},
	} {
		clock, e := newClock()
		err := clock.Answer(t.Context(), session.Bell{Due: c.timer}, c.entry, func() (agenda.Entry, error) {
			e.seen = append(e.seen, "fire")
			return working, nil
		})
		var wait time.Duration
		if later, ok := errors.AsType[*platform.LaterError](err); ok {
			wait, err = later.Wait, nil
		}
		if err != nil || wait != c.wait || !slices.Equal(e.seen, c.want) {
			t.Errorf("%s: got %q, a wait of %s and %v; want %q and %s", name, e.seen, wait, err, c.want, c.wait)
		}
	}
}

func TestALostClaimSetsNoTimer(t *testing.T) {
	clock, e := newClock()
	err := clock.Answer(t.Context(), look, at(0), func() (agenda.Entry, error) { return at(1), platform.ErrConflict })
	if !errors.Is(err, platform.ErrConflict) || len(e.seen) > 0 {
		t.Errorf("got %v and %q", err, e.seen)
	}
}

func TestRepairsPassOverARecordAtRest(t *testing.T) {
	entries, ring := []agenda.Entry{{Bell: look}, at(1), {Bell: look, Requested: true}}, "ring "+string(look.Session)
	clock, e := newClock()
	testkit.Must(t, clock.Restore(t.Context(), entries))
	testkit.Must(t, clock.Sweep(t.Context(), entries))
	if want := []string{"set 13:00", ring, ring, ring}; !slices.Equal(e.seen, want) {
		t.Errorf("got %q, want %q", e.seen, want)
	}
}
