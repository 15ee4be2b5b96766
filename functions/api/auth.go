package api

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/token"
)

const (
	// An address gets maxFailures wrong tokens in a window, and maxAddresses are counted. Their
	// product bounds the writes that strangers can cause.
	maxFailures   = 10
	maxAddresses  = 100
	failureWindow = 5 * time.Minute
	knownLife     = 30 * 24 * time.Hour
	tokenRefresh  = 20 * time.Second
)

var (
	failuresKey = platform.Key{Partition: "auth", Sort: "failures"}

	errNoToken    = errorf(Unauthorized, "send the gateway token as \"Authorization: Bearer TOKEN\"; `spiny gateway token` prints it")
	errWrongToken = errorf(Unauthorized, "that is not the gateway token; `spiny gateway token` prints it")
	errLockedOut  = errorf(RateLimited, "too many wrong tokens; try again in %d minutes", int(failureWindow.Minutes()))
)

// guard caches the token, and lets one doubtful attempt at a time be judged.
type guard struct {
	judging sync.Mutex

	mu     sync.Mutex
	cfg    *config.Config
	token  secret.Value
	readAt time.Time
}

// failures counts the wrong tokens of one window by address.
type failures struct {
	Until time.Time      `json:"until"`
	By    map[string]int `json:"by"`
}

// Authorize returns nil if given is the gateway token. address is the client's IP, with or without a port.
func (s *Server) Authorize(ctx context.Context, address, given string) error {
	if given == "" {
		return errNoToken // not a guess, and any web page can cause it
	}
	want, err := s.currentToken(ctx)
	if err == nil {
		right := token.Matches(given, want)
		if right && len(given) >= token.StrongLength {
			return nil
		}
		err = s.judge(ctx, token.Network(address), right)
	}
	if _, told := errors.AsType[*Error](err); err == nil || told {
		return err
	}
	s.env.Log.Error("cannot check a token", "err", err)
	return errorf(Unavailable, "the token cannot be checked; the gateway's log has the cause")
}

func (s *Server) currentToken(ctx context.Context) (secret.Value, error) {
	cfg, err := s.env.Config(ctx)
	if err != nil {
		return secret.Value{}, err
	}
	g, now := &s.guard, s.env.Now().Round(0)
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.cfg != cfg || now.Sub(g.readAt).Abs() >= tokenRefresh {
		found, err := token.Find(ctx, s.env.Platform.Secrets, cfg)
		if err != nil {
			return secret.Value{}, err
		}
		if found.IsZero() {
			return found, errorf(Unavailable, "there is no gateway token yet; `spiny gateway token` makes one")
		}
		g.cfg, g.token, g.readAt = cfg, found, now
	}
	return g.token, nil
}

// judge settles a wrong token, or a right one that is short enough to be a lucky guess.
func (s *Server) judge(ctx context.Context, from string, right bool) error {
	s.guard.judging.Lock()
	defer s.guard.judging.Unlock()
	// A caller who hangs up is counted all the same.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	table, now := s.env.Platform.Table, s.env.Now()
	knownKey := platform.Key{Partition: "auth", Sort: "known/" + from}
	_, known, err := codec.Get[bool](ctx, table, knownKey)
	if err != nil {
		return err
	}
	for {
		f, revision, err := codec.Get[failures](ctx, table, failuresKey)
		if err != nil {
			return err
		}
		if !now.Before(f.Until) {
			f = failures{Until: now.Add(failureWindow), By: map[string]int{}}
		}
		switch crowded := f.By[from] == 0 && len(f.By) >= maxAddresses; {
		case f.By[from] >= maxFailures, crowded && known == "":
			return errLockedOut
		case right && known == "":
			return table.Write(ctx, platform.Put(knownKey, codec.Marshal(true)).Until(now.Add(knownLife)))
		case right:
			return nil
		}
		f.By[from]++
		err = table.Write(ctx, platform.Put(failuresKey, codec.Marshal(f)).If(revision).Until(f.Until))
		if err == nil {
			s.env.Log.Warn("wrong gateway token", "from", from, "failures", f.By[from])
			return errWrongToken
		}
		if !errors.Is(err, platform.ErrConflict) {
			return err
		}
	}
}
