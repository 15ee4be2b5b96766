package deploy

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/token"
)

// RefreshPeriod is the longest that a running function goes on with a config after a push.
const RefreshPeriod = 20 * time.Second

const (
	// refreshTimeout bounds how long work waits for a newer config when it has one to go on with.
	refreshTimeout = 3 * time.Second
	readAttempts   = 3
	// lagPause is the first wait for secrets that SSM does not list yet.
	lagPause = 500 * time.Millisecond
)

// Scope says which secrets a reader of the config may have.
type Scope int

// The scopes.
const (
	// Channels reads only the secrets below "channels/". Models have placeholders for their keys.
	Channels Scope = iota
	// Everything reads those below "agents/" too.
	Everything
)

func (s Scope) audiences() []config.Audience {
	if s == Everything {
		return []config.Audience{config.ForChannels, config.ForAgents}
	}
	return []config.Audience{config.ForChannels}
}

// Source returns the config last pushed to p, or [ErrNotPushed]. Once it has one, it looks for a
// newer one at most every [RefreshPeriod], and goes on with the old if that fails.
// After a push by a later release it returns [codec.ErrNewer], which stops all work.
func Source(p platform.Platform, scope Scope, log *slog.Logger) config.Source {
	return newSource(p, scope, log, time.Now)
}

type source struct {
	platform platform.Platform
	scope    Scope
	cfg      *config.Config
	tag      platform.ETag
}

func newSource(p platform.Platform, scope Scope, log *slog.Logger, now func() time.Time) config.Source {
	var (
		mu      sync.Mutex
		checked time.Time
		s       = source{platform: p, scope: scope}
	)
	return func(ctx context.Context) (*config.Config, error) {
		mu.Lock()
		defer mu.Unlock()
		// The wall clock, since the monotonic one may stand still while a function is frozen.
		started := now().Round(0)
		if s.cfg == nil {
			checked = started
			err := s.refresh(ctx)
			return s.cfg, err
		}
		if started.Sub(checked).Abs() >= RefreshPeriod {
			checked = started
			ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
			defer cancel()
			if err := s.refresh(ctx); errors.Is(err, codec.ErrNewer) {
				s.cfg, s.tag = nil, ""
				return nil, err
			} else if err != nil {
				log.Warn("cannot refresh the config; keeping the last one", "err", err)
			}
		}
		return s.cfg, nil
	}
}

// refresh starts again if a bundle's secrets are missing. A push may have removed them between the
// two reads, or stored them only just now.
func (s *source) refresh(ctx context.Context) error {
	for attempt := range readAttempts {
		if attempt > 0 {
			if err := platform.Sleep(ctx, time.Duration(attempt)*lagPause); err != nil {
				return errors.Join(errSecretMissing, err)
			}
		}
		b, tag, err := readBundle(ctx, s.platform.Blobs)
		if err != nil || tag == s.tag {
			return err
		}
		cfg, err := s.open(ctx, b)
		if err == nil {
			s.cfg, s.tag = cfg, tag
		}
		if !errors.Is(err, errSecretMissing) {
			return err
		}
	}
	return errSecretMissing
}

func (s *source) open(ctx context.Context, b bundle) (*config.Config, error) {
	snapshot := config.Snapshot{Settings: b.Settings, Secrets: map[config.Audience][]secret.Value{}}
	var seed secret.Value
	for _, audience := range s.scope.audiences() {
		stored, err := s.platform.Secrets.Read(ctx, vaultFolder(audience))
		if err != nil {
			return nil, fmt.Errorf("read the pushed secrets: %w", err)
		}
		v, err := openVault(b.Secrets[audience], stored)
		if err != nil {
			return nil, err
		}
		values := make([]secret.Value, len(v.Values))
		for i, value := range v.Values {
			values[i] = secret.New(value)
		}
		snapshot.Secrets[audience] = values
		if audience == config.ForChannels {
			seed = secret.New(v.Seed)
		}
	}
	cfg, err := config.Import(snapshot, seed)
	if err != nil {
		return nil, fmt.Errorf("this release cannot use the pushed config; run `spiny push`: %w", err)
	}
	if _, err := token.Find(ctx, s.platform.Secrets, cfg); err != nil { // so that a generated one is masked too
		return nil, err
	}
	return cfg, nil
}
