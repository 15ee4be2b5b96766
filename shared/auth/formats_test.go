package auth

import (
	"errors"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[Cooldown](t, "cooldowns")
	fixture.Holds[entry](t, "profile")
}

func TestANewerProfileIsNotTakenForAMalformedOne(t *testing.T) {
	p := testkit.Platform(t)
	name := Profile{Agent: "main", ID: "openai:default", Origin: Set}.secretName()
	testkit.Must(t, p.Secrets.Put(t.Context(), name, secret.New(`{"v":999,"data":"a key"}`)))
	if _, err := readProfiles(t.Context(), p, &config.Config{}); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("got %v, want ErrNewer", err)
	}
}
