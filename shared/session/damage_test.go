package session_test

import (
	"log/slog"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

func TestDamagedControlsLiftNoRestriction(t *testing.T) {
	const key = "agent:main:main"
	p := testkit.Platform(t)
	testkit.Must(t, p.Table.Write(t.Context(), platform.Put(platform.Key{Partition: "controls/" + key, Sort: "controls"}, []byte("{"))))
	store := session.NewStore(p, time.Now)
	testkit.Must(t, store.Amend(t.Context(), key, func(s *session.State) error { s.StopsObeyed = 3; return nil }))
	var controls session.Controls
	testkit.Must(t, store.Mending(t.Context(), key, slog.New(slog.DiscardHandler), func() (err error) {
		controls, err = store.Controls(t.Context(), key)
		return err
	}))
	if controls.Elevated != config.ElevatedOff || controls.Stops != 3 {
		t.Errorf("the controls are %+v", controls)
	}
}
