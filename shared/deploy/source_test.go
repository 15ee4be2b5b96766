package deploy

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// before is called with each storage call, and can fail it.
type before func(call string) error

func (b before) watch(p platform.Platform) platform.Platform {
	p.Blobs, p.Secrets = watchedBlobs{p.Blobs, b}, watchedSecrets{p.Secrets, b}
	return p
}

type watchedBlobs struct {
	platform.Blobs
	before before
}

func (w watchedBlobs) Get(ctx context.Context, key string) (platform.Blob, error) {
	if err := w.before("get"); err != nil {
		return platform.Blob{}, err
	}
	return w.Blobs.Get(ctx, key)
}

func (w watchedBlobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	if err := w.before("switch"); err != nil {
		return "", err
	}
	return w.Blobs.Put(ctx, key, data, cond)
}

type watchedSecrets struct {
	platform.Secrets
	before before
}

func (w watchedSecrets) announce(verb, name string) error {
	audience, _, _ := strings.Cut(name, "/")
	return w.before(verb + " " + audience)
}

func (w watchedSecrets) Read(ctx context.Context, folder string) (map[string]secret.Value, error) {
	if err := w.announce("read", folder); err != nil {
		return nil, err
	}
	return w.Secrets.Read(ctx, folder)
}

func (w watchedSecrets) Put(ctx context.Context, name string, value secret.Value) error {
	if err := w.announce("put", name); err != nil {
		return err
	}
	return w.Secrets.Put(ctx, name, value)
}

func (w watchedSecrets) Delete(ctx context.Context, name string) error {
	if err := w.announce("delete", name); err != nil {
		return err
	}
	return w.Secrets.Delete(ctx, name)
}

// edition is a laptop whose agent, bot token and model key are all named alike.
func edition(t *testing.T, name string) laptop {
	return newLaptop(t, map[string]string{"OPENAI_API_KEY": "key-" + name}).
		write("openclaw.json", `{agents: {list: [{id: "`+name+`"}]}, channels: {telegram: {botToken: "1:`+name+`"}}}`)
}

func botOf(cfg *config.Config) *config.Telegram { return cfg.Channels["telegram"].Accounts[0].Telegram }

func editionOf(t *testing.T, cfg *config.Config) string {
	t.Helper()
	name := string(cfg.DefaultAgent().ID)
	if key, token := cfg.DefaultAgent().Model.APIKey.Reveal(), botOf(cfg).BotToken.Reveal(); key != "key-"+name || token != "1:"+name {
		t.Errorf("the config of %s has the secrets %s and %s", name, key, token)
	}
	return name
}

func TestSourceRefreshes(t *testing.T) {
	var (
		p       = testkit.Platform(t)
		clock   testkit.Clock
		calls   []string
		failure error
	)
	source := newSource(before(func(call string) error { calls = append(calls, call); return failure }).watch(p), Channels, discard, clock.Now)
	if _, err := source(t.Context()); !errors.Is(err, ErrNotPushed) {
		t.Fatalf("before any push: %v", err)
	}
	ask := func(want ...string) *config.Config {
		t.Helper()
		calls = nil
		cfg, err := source(t.Context())
		if err != nil || !slices.Equal(calls, want) {
			t.Fatalf("calls %v, error %v; want %v", calls, err, want)
		}
		return cfg
	}
	edition(t, "old").push(p)
	old := ask("get", "read channels", "read channels") // the pushed secrets, and the gateway token
	clock.Advance(RefreshPeriod)
	if ask("get") != old || ask() != old {
		t.Error("an unchanged config was decoded again")
	}
	edition(t, "new").push(p)
	clock.Advance(RefreshPeriod)
	failure = errors.New("down")
	if ask("get") != old || ask() != old {
		t.Error("a failed refresh lost the config")
	}
	clock.Advance(RefreshPeriod)
	failure = nil
	next := ask("get", "read channels", "read channels")
	if next.DefaultAgent().ID != "new" || !botOf(next).WebhookSecret.Equal(botOf(old).WebhookSecret) {
		t.Errorf("agent %s, or the webhook secret changed", next.DefaultAgent().ID)
	}
}

func TestPushWritesOnlyWhatChanged(t *testing.T) {
	var writes []string
	p := before(func(call string) error {
		if call != "get" && !strings.HasPrefix(call, "read") {
			writes = append(writes, call)
		}
		return nil
	}).watch(testkit.Platform(t))
	l := newLaptop(t, nil)
	for _, step := range []struct{ key, writes string }{
		{"one", "put agents,put channels,switch"}, {"one", ""}, {"two", "put agents,switch,delete agents"},
	} {
		writes = nil
		l.write(".env", "OPENAI_API_KEY="+step.key).push(p)
		if got := strings.Join(writes, ","); got != step.writes {
			t.Errorf("wrote %q, want %q", got, step.writes)
		}
	}
}

func TestPushCutOffAnywhereLeavesOneWholeConfig(t *testing.T) {
	for cut, finished := 0, false; !finished; cut++ {
		p, left := testkit.Platform(t), -1
		edition(t, "old").push(p)
		next := edition(t, "new")
		_, release := next.prepare(before(func(string) error {
			if left--; left == 0 {
				return errors.New("cut off")
			}
			return nil
		}).watch(p))
		left = cut + 1
		finished = release.Publish(t.Context()) == nil
		editionOf(t, deployed(t, p, Everything))

		next.push(p)
		kept := secretsBelow(t, p, "agents") + secretsBelow(t, p, "channels")
		if editionOf(t, deployed(t, p, Everything)) != "new" || strings.Count(kept, "values") != 2 {
			t.Errorf("after a cut at write %d and another push, the secrets are %s", cut, kept)
		}
	}
}

func TestPushOvertakesAReader(t *testing.T) {
	p, pushed := testkit.Platform(t), false
	edition(t, "old").push(p)
	overtaken := before(func(call string) error {
		if call == "read agents" && !pushed {
			pushed = true
			edition(t, "new").push(p)
		}
		return nil
	}).watch(p)
	if name := editionOf(t, deployed(t, overtaken, Everything)); name != "new" {
		t.Errorf("got %s", name)
	}
}

// laggingSecrets lists nothing before its time.
type laggingSecrets struct {
	platform.Secrets
	until time.Time
}

func (l laggingSecrets) Read(ctx context.Context, folder string) (map[string]secret.Value, error) {
	if time.Now().Before(l.until) {
		return map[string]secret.Value{}, nil
	}
	return l.Secrets.Read(ctx, folder)
}

func TestReaderWaitsForSecretsThatLag(t *testing.T) {
	p := testkit.Platform(t)
	edition(t, "new").push(p)
	synctest.Test(t, func(t *testing.T) {
		p.Secrets = laggingSecrets{p.Secrets, time.Now().Add(time.Second)}
		editionOf(t, deployed(t, p, Everything))
	})
}

func TestRivalPushCannotSwitchToRemovedSecrets(t *testing.T) {
	p, old := testkit.Platform(t), edition(t, "old")
	old.push(p)
	_, release := edition(t, "new").prepare(before(func(call string) error {
		if call == "switch" {
			old.push(p) // changes nothing, and takes the new secrets for litter
		}
		return nil
	}).watch(p))
	if err := release.Publish(t.Context()); !errors.Is(err, platform.ErrConflict) || editionOf(t, deployed(t, p, Everything)) != "old" {
		t.Errorf("got %v", err)
	}
}

func TestUnreadableBundle(t *testing.T) {
	for content, advice := range map[string]string{fmt.Sprintf(`{"version": %d}`, codec.Version+1): "upgrade", "{": "spiny push"} {
		p := testkit.Platform(t)
		_, err := p.Blobs.Put(t.Context(), BundleKey, []byte(content), platform.BlobCondition{})
		testkit.Must(t, err)
		if _, err := Source(p, Channels, discard)(t.Context()); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("%s: got %v", content, err)
		}
		if _, err := Prepare(t.Context(), p, config.Snapshot{}); (err == nil) != (advice == "spiny push") {
			t.Errorf("a push over %s: %v", content, err)
		}
	}
}

func TestAPushByALaterReleaseStopsARunningFunction(t *testing.T) {
	p, now := testkit.Platform(t), time.Now()
	edition(t, "old").push(p)
	source := newSource(p, Channels, discard, func() time.Time { return now })
	_, err := source(t.Context())
	testkit.Must(t, errors.Join(err, CheckFormat(t.Context(), p.Blobs)))

	_, err = p.Blobs.Put(t.Context(), BundleKey, fmt.Appendf(nil, `{"version":%d}`, codec.Version+1), platform.BlobCondition{})
	testkit.Must(t, err)
	now = now.Add(RefreshPeriod)
	_, first := source(t.Context())
	_, second := source(t.Context())
	for i, err := range []error{first, second, CheckFormat(t.Context(), p.Blobs)} {
		if !errors.Is(err, codec.ErrNewer) {
			t.Errorf("reader %d got %v, want ErrNewer", i, err)
		}
	}
}

func TestFunctionsFollowAPushWithinTheirConfigLag(t *testing.T) {
	if lag := platform.ServerlessTraits().ConfigLag; lag < RefreshPeriod+refreshTimeout {
		t.Errorf("the lag is %s, and a function may keep an old config for %s", lag, RefreshPeriod+refreshTimeout)
	}
}
