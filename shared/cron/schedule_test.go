package cron

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestOccurrences(t *testing.T) {
	t.Parallel()
	in := func(zone, expr string) Schedule { return Schedule{Kind: Cron, Expr: expr, TZ: zone} }
	const york = "America/New_York"
	for name, c := range map[string]struct {
		schedule Schedule
		from     string
		want     []string
	}{
		"a skipped time":        {in(york, "30 2 * * *"), "2027-03-13 12:00:00", []string{"03-14 07:00:00", "03-15 06:30:00"}},
		"several skipped times": {in(york, "*/20 2,3 * * *"), "2027-03-13 12:00:00", []string{"03-14 07:00:00", "03-14 07:20:00"}},
		"a repeated time":       {in(york, "30 1 * * *"), "2027-11-06 12:00:00", []string{"11-07 05:30:00", "11-08 06:30:00"}},
		"from within a repeat":  {in(york, "30 1 * * *"), "2027-11-07 06:10:00", []string{"11-08 06:30:00"}},
		"a skipped half hour":   {in("Australia/Lord_Howe", "15 2 * * *"), "2027-10-02 00:00:00", []string{"10-02 15:30:00", "10-03 15:15:00"}},
		"day or weekday":        {in("", "0 0 5 * MON"), "2027-01-01 00:00:00", []string{"01-04 00:00:00", "01-05 00:00:00"}},
		"seconds, Sunday as 7":  {in("", "15 0 9 * * 7"), "2027-01-01 00:00:00", []string{"01-03 09:00:15"}},
		"at, in a zone":         {Schedule{Kind: At, At: "2027-01-02 09:00", TZ: york}, "2027-01-01 00:00:00", []string{"01-02 14:00:00"}},
		"every, before its anchor": {
			Schedule{Kind: Every, EveryMs: 90_000, AnchorMs: MillisOf(time.Date(2027, 1, 2, 0, 0, 0, 0, time.UTC))},
			"2027-01-01 00:00:00", []string{"01-02 00:00:00", "01-02 00:01:30"},
		},
	} {
		at, err := time.Parse(time.DateTime, c.from)
		var got []string
		for err == nil && len(got) < len(c.want) {
			at, err = c.schedule.Next(at)
			got = append(got, at.Format("01-02 15:04:05"))
		}
		if diff := cmp.Diff(c.want, got); diff != "" || err != nil {
			t.Errorf("%s: %v (-want +got):\n%s", name, err, diff)
		}
	}
}

func TestBadJobsAreRefusedWithTheCause(t *testing.T) {
	t.Parallel()
	for cause, spoil := range map[string]func(*Job){
		"IANA":          func(j *Job) { j.Schedule.TZ = "Mars/Olympus" },
		"once a minute": func(j *Job) { j.Schedule.Expr = "*/5 * * * * *" },
		"write it like": func(j *Job) { j.Schedule.Expr = "" },
		"kind every":    func(j *Job) { j.Schedule.Expr = "@every 5m" },
		"one minute":    func(j *Job) { j.Schedule = Schedule{Kind: Every, EveryMs: 1000} },
		"schedule.at":   func(j *Job) { j.Schedule = Schedule{Kind: At, At: "tomorrow"} },
		"its own":       func(j *Job) { j.SessionTarget = "session:agent:other:main" },
		"no chat":       func(j *Job) { j.Delivery.Mode = Announce },
		"https URL":     func(j *Job) { j.Delivery = Delivery{Mode: Webhook, To: "nowhere"} },
		"empty":         func(j *Job) { j.Payload.Message = " " },
	} {
		j := Job{ID: "a", Agent: "main", Schedule: Schedule{Kind: Cron, Expr: "0 7 * * *"}, Payload: Payload{Kind: AgentTurn, Message: "go"}}
		spoil(&j)
		if _, err := j.Normalized(); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
