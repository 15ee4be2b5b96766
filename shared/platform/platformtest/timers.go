package platformtest

import (
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// soon is far enough ahead for a timer to be stored instead of sent.
const soon = 2 * time.Second

// Timers checks a platform's timers. open returns one with empty Turns and Background queues.
func Timers(t *testing.T, open func(*testing.T) platform.Platform) {
	t.Helper()
	run(t, func(t *testing.T) timers { return timers{open(t)} }, map[string]func(*testing.T, timers){
		"fires in its lane and not early": timersFire,
		"one that is due fires":           timersDue,
		"equal messages all arrive":       timersEqual,
		"a name is replaced or cancelled": timersReplace,
		"limits":                          timersLimits,
	})
}

type timers struct{ platform.Platform }

func (p timers) set(t *testing.T, name string, at time.Time, lane platform.Lane, body string) {
	t.Helper()
	must(t, p.Timers.Set(t.Context(), platform.Timer{Name: name, At: at, Lane: lane, Group: "g", Body: []byte(body)}))
}

func timersFire(t *testing.T, p timers) {
	const body = `{"text":"<aws.scheduler.execution-id> é"}`
	at := time.Now().Add(soon).Round(0)
	p.set(t, "agent:main:é /"+strings.Repeat("n", 600), at, platform.Background, body)
	d := queue{p.Background}.want(t, body, 1, time.Hour)
	if early := time.Until(at); early > 0 {
		t.Fatalf("the timer fired %s early", early)
	}
	wantEqual(t, "group", d.Group, "g")
	queue{p.Turns}.wantNothing(t, time.Second)
}

func timersDue(t *testing.T, p timers) {
	p.set(t, "a", time.Now().Add(-24*time.Hour), platform.Chats, "late")
	queue{p.Turns}.consume(t, "late")
}

func timersEqual(t *testing.T, p timers) {
	at := time.Now().Add(soon)
	p.set(t, "a", at, platform.Chats, "same")
	p.set(t, "b", at, platform.Chats, "same")
	queue{p.Turns}.consume(t, "same", "same")
}

func timersReplace(t *testing.T, p timers) {
	p.set(t, "moved", time.Now().Add(time.Hour), platform.Background, "old")
	at := time.Now().Add(4 * soon)
	p.set(t, "cancelled", at, platform.Chats, "cancelled")
	must(t, p.Timers.Cancel(t.Context(), "cancelled"))
	p.set(t, "postponed", at, platform.Chats, "too soon")
	p.set(t, "postponed", at.Add(time.Hour), platform.Chats, "postponed")
	must(t, p.Timers.Cancel(t.Context(), "never set"))
	p.set(t, "moved", at, platform.Chats, "new")
	queue{p.Turns}.consume(t, "new")
	queue{p.Turns}.wantNothing(t, time.Second)
}

func timersLimits(t *testing.T, p timers) {
	largest := platform.Timer{Name: "a", At: time.Now().Add(soon), Lane: platform.Chats, Group: "g", Body: filler(platform.MaxTimerBodyBytes)}
	for what, spoil := range map[string]func(*platform.Timer){
		"no name":      func(t *platform.Timer) { t.Name = "" },
		"no lane":      func(t *platform.Timer) { t.Lane = "" },
		"a bad group":  func(t *platform.Timer) { t.Group = "a b" },
		"no body":      func(t *platform.Timer) { t.Body = nil },
		"a large body": func(t *platform.Timer) { t.Body = filler(platform.MaxTimerBodyBytes + 1) },
	} {
		bad := largest
		spoil(&bad)
		wantError(t, what, p.Timers.Set(t.Context(), bad), platform.ErrInvalid)
	}
	must(t, p.Timers.Set(t.Context(), largest))
	queue{p.Turns}.consume(t, string(largest.Body))
}
