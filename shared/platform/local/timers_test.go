package local

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
)

func TestTimers(t *testing.T) {
	t.Parallel()
	platformtest.Timers(t, func(t *testing.T) platform.Platform { return own(t, t.TempDir()).Platform() })
}

func setTimer(t *testing.T, s *Store, name string) {
	t.Helper()
	timer := platform.Timer{Name: name, At: time.Now().Add(50 * time.Millisecond), Lane: platform.Background, Group: "g", Body: []byte(name)}
	must(t, s.Platform().Timers.Set(t.Context(), timer))
}

func TestTimersOutliveTheirSetterAndFireOnce(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	visitor := open(t, dir)
	setTimer(t, visitor, "before the owner")
	must(t, visitor.Close())

	first := own(t, dir)
	q := first.Platform().Background
	must(t, q.Ack(t.Context(), wantMessage(t, q, "before the owner", 1)))
	must(t, first.Close())

	q = own(t, dir).Platform().Background
	setTimer(t, open(t, dir), "beside the owner")
	wantMessage(t, q, "beside the owner", 1)
}
