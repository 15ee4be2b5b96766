package auth_test

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const profiles = "\ufeff" + `{"version": 1, "profiles": {
	"anthropic:a": {"type": "api_key", "provider": "anthropic", "key": " file-key-a "},
	"anthropic:b": {"type": "token", "provider": "anthropic", "token": "file-key-b"},
	"anthropic:old": {"type": "token", "provider": "anthropic", "token": "expired-key", "expires": 1000},
	"anthropic:login": {"type": "oauth", "provider": "anthropic", "access": "oauth-access"},
	"anthropic:odd": 7
}}`

func load(t *testing.T, settings string) *config.Config {
	t.Helper()
	home := t.TempDir()
	path := filepath.Join(home, "openclaw.json")
	testkit.Must(t, os.WriteFile(path, []byte(`{agents: {list: [{id: "main"}, {id: "work"}]}, `+settings+`}`), 0o600))
	cfg, report := config.Load(config.Options{Path: path, Home: home, Env: func(name string) (string, bool) {
		return map[string]string{"ANTHROPIC_API_KEY": "shared"}[name], name == "ANTHROPIC_API_KEY"
	}})
	testkit.Must(t, report.Err())
	writeProfiles(t, cfg, profiles)
	return cfg
}

func writeProfiles(t *testing.T, cfg *config.Config, content string) {
	t.Helper()
	testkit.Must(t, os.MkdirAll(cfg.Agents[0].Dir, 0o700))
	testkit.Must(t, os.WriteFile(filepath.Join(cfg.Agents[0].Dir, "auth-profiles.json"), []byte(content), 0o600))
}

func open(t *testing.T, p platform.Platform, cfg *config.Config, now func() time.Time) *auth.Keyring {
	t.Helper()
	k := auth.NewKeyring(p, now, slog.New(slog.DiscardHandler))
	testkit.Must(t, k.Refresh(t.Context(), cfg, 0))
	return k
}

func wantKeys(t *testing.T, k *auth.Keyring, cfg *config.Config, agent ids.Agent, want string) {
	t.Helper()
	var got []string
	for _, key := range k.Keys(cfg, agent, cfg.Agents[0].Model) {
		got = append(got, key.Model.APIKey.Reveal())
	}
	if diff := cmp.Diff(strings.Fields(want), got); diff != "" {
		t.Errorf("keys of %s: %s", agent, diff)
	}
}

func save(t *testing.T, p platform.Platform, agent ids.Agent, name, key string) {
	t.Helper()
	_, err := auth.Save(t.Context(), p.Secrets, agent, "anthropic", name, secret.New(key))
	testkit.Must(t, err)
}

func TestWhoGetsWhichKeys(t *testing.T) {
	for _, c := range []struct{ settings, main, work string }{
		{``, "file-key-a file-key-b shared", "own shared"},
		{`spiny: {auth: {inheritMain: true}}`, "file-key-a file-key-b shared", "own file-key-a file-key-b shared"},
		{`auth: {order: {anthropic: ["anthropic:b", "anthropic:a"]}}`, "file-key-b file-key-a shared", "shared"},
	} {
		p, cfg := testkit.Platform(t), load(t, c.settings)
		save(t, p, "work", "default", "own\r\n")
		k := open(t, p, cfg, time.Now)
		wantKeys(t, k, cfg, "main", c.main)
		wantKeys(t, k, cfg, "work", c.work)
		if got := cfg.Redactor.Redact("file-key-b oauth-access"); got != secret.Mask+" "+secret.Mask {
			t.Errorf("masked as %q", got)
		}
	}
}

func TestRefreshIsSpacedOut(t *testing.T) {
	var clock testkit.Clock
	p, cfg := testkit.Platform(t), load(t, "")
	k := open(t, p, cfg, clock.Now)
	save(t, p, "work", "default", "new")
	for _, want := range []string{"shared", "new shared"} {
		testkit.Must(t, k.Refresh(t.Context(), cfg, time.Hour))
		wantKeys(t, k, cfg, "work", want)
		clock.Advance(time.Hour)
	}
}

func TestCooldownBacksOffAndLasts(t *testing.T) {
	p, cfg := testkit.Platform(t), load(t, "")
	stored := func() (*auth.Keyring, auth.Key) {
		k := open(t, p, cfg, time.Now)
		return k, k.Keys(cfg, "work", cfg.Agents[0].Model)[0]
	}
	var got []string
	for range 10 {
		k, key := stored()
		k.Failed(t.Context(), key, auth.Denied, 0)
		_, key = stored()
		c := key.Cooldown
		got = append(got, c.Until.Sub(c.FailedAt).String()+"/"+c.ProbeAt.Sub(c.FailedAt).String())
	}
	want := "1m0s/0s 2m0s/0s 4m0s/5s 8m0s/10s 16m0s/20s 32m0s/40s 1h0m0s/1m20s 1h0m0s/2m40s 1h0m0s/5m0s 1h0m0s/5m0s"
	if diff := cmp.Diff(strings.Fields(want), got); diff != "" {
		t.Error(diff)
	}
	k, key := stored()
	k.Worked(t.Context(), key)
	if _, key = stored(); key.Cooldown.Failures != 0 {
		t.Errorf("after a success: %+v", key.Cooldown)
	}
}

func TestPushCarriesProfiles(t *testing.T) {
	local, remote, cfg := testkit.Platform(t), testkit.Platform(t), load(t, "")
	remote.Pushed = func(prefix string) platform.Blobs { return platform.Below(remote.Blobs, prefix) }
	push := func(changed bool, want string) {
		t.Helper()
		transfer, err := auth.Prepare(t.Context(), local, remote, cfg)
		testkit.Must(t, err)
		if transfer.Changed() != changed {
			t.Errorf("changed is %v", !changed)
		}
		testkit.Must(t, transfer.Apply(t.Context()))
		wantKeys(t, open(t, remote, cfg, time.Now), cfg, "main", want)
	}
	save(t, local, "main", "c", "set-here")
	save(t, remote, "main", "a", "set-there")
	push(true, "set-there file-key-b set-here shared")
	push(false, "set-there file-key-b set-here shared")

	writeProfiles(t, cfg, `{"profiles": {"anthropic:b": file-key`)
	if _, err := auth.Prepare(t.Context(), local, remote, cfg); err == nil || strings.Contains(err.Error(), "file-key") {
		t.Errorf("with a damaged file: %v", err)
	}
	writeProfiles(t, cfg, `{"profiles": {}}`)
	push(true, "set-there set-here shared")
}

// stalledSecrets answers nothing once it is stalled, like a store whose client sits out throttling.
type stalledSecrets struct {
	platform.Secrets
	stalled bool
}

func (s *stalledSecrets) Read(ctx context.Context, folder string) (map[string]secret.Value, error) {
	if _, bounded := ctx.Deadline(); s.stalled && bounded {
		return nil, context.DeadlineExceeded
	} else if s.stalled {
		<-ctx.Done()
	}
	return s.Secrets.Read(ctx, folder)
}

func TestAStalledStoreHoldsUpNoKeyringThatHasKeys(t *testing.T) {
	p, cfg := testkit.Platform(t), load(t, "")
	secrets := &stalledSecrets{Secrets: p.Secrets}
	p.Secrets = secrets
	k := open(t, p, cfg, time.Now)
	before := len(k.Profiles(cfg, "main"))

	secrets.stalled = true
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(time.Minute, cancel).Stop()
	testkit.Must(t, k.Refresh(ctx, cfg, 0))
	if after := len(k.Profiles(cfg, "main")); ctx.Err() != nil || after != before || after == 0 {
		t.Errorf("after a refresh (%v) there are %d profiles of %d", ctx.Err(), after, before)
	}
}
