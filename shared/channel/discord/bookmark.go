package discord

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel/discord/discordkind"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// partition is the only one that a stack's connector may use, so its role names it too.
	partition    = discordkind.SessionsPartition
	tableTimeout = 3 * time.Second
	// loadTries outlasts a brief fault of the table, which would cost the messages sent meanwhile.
	loadTries = 4
)

// position is all that it takes to resume a session.
type position struct {
	// Session is empty if there is nothing to resume.
	Session string `json:"session"`
	URL     string `json:"url"`
	// Sequence is that of the last event that has been dealt with in full.
	Sequence int64 `json:"sequence"`
}

type savedPosition struct {
	position
	// Login is a digest of the token and API root, so that no other token is sent to URL.
	Login string `json:"login"`
}

// bookmark keeps a position across restarts. What is saved may lag: the events since are replayed,
// and the router drops those that it has seen. A failing table costs only the means to resume.
type bookmark struct {
	bot     *Bot
	log     *slog.Logger
	current atomic.Pointer[position]
	// confirmed is the sequence for heartbeats. Discord need not replay what a heartbeat has named,
	// so it waits for the attempt to save.
	confirmed atomic.Int64

	saving sync.Mutex
	saved  position
}

func (b *bookmark) get() position  { return *b.current.Load() }
func (b *bookmark) set(p position) { b.current.Store(&p) }

func (b *bookmark) key() platform.Key {
	return platform.Key{Partition: partition, Sort: string(b.bot.account)}
}

func (b *bookmark) login() string {
	digest := sha256.Sum256([]byte(b.bot.root + " " + b.bot.settings.Token.Reveal()))
	return hex.EncodeToString(digest[:16])
}

func (b *bookmark) read(ctx context.Context) (savedPosition, platform.Revision, error) {
	ctx, cancel := context.WithTimeout(ctx, tableTimeout)
	defer cancel()
	return codec.Get[savedPosition](ctx, b.bot.table, b.key())
}

// loadBookmark fails only for a position that a later release has saved.
func loadBookmark(ctx context.Context, bot *Bot, log *slog.Logger) (*bookmark, error) {
	b := &bookmark{bot: bot, log: log}
	stored, revision, err := b.read(ctx)
	// An item that came with a revision will decode no better the next time.
	for try := 1; err != nil && revision == "" && try < loadTries && platform.Sleep(ctx, minBackoff<<(try-1)) == nil; try++ {
		stored, revision, err = b.read(ctx)
	}
	if errors.Is(err, codec.ErrNewer) {
		return nil, fmt.Errorf("account %s: read the last Discord session: %w", bot.account, err)
	}
	if err != nil && ctx.Err() == nil {
		log.Warn("cannot read the last Discord session; messages sent since it broke off are missed", "error", err)
	}
	if stored.Login == b.login() {
		b.saved = stored.position
	}
	b.set(b.saved)
	b.confirmed.Store(b.saved.Sequence)
	return b, nil
}

// save writes the position if it has moved. It outlives ctx, so that it also serves a stop.
func (b *bookmark) save(ctx context.Context) {
	b.saving.Lock()
	defer b.saving.Unlock()
	p := b.get()
	defer b.confirmed.Store(p.Sequence)
	if p == b.saved {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tableTimeout)
	defer cancel()
	if err := b.write(ctx, p); err != nil {
		b.log.Warn("cannot save the Discord session; a restart may miss messages", "error", err)
		return
	}
	b.saved = p
}

// write looks first, since an item that cannot be read may be a later release's. It replaces a
// damaged one, which would otherwise keep every session from being resumed.
func (b *bookmark) write(ctx context.Context, p position) error {
	_, revision, err := b.read(ctx)
	if err != nil && !errors.Is(err, codec.ErrDamaged) {
		return err
	}
	return b.bot.table.Write(ctx, platform.Put(b.key(), codec.Marshal(savedPosition{p, b.login()})).If(revision))
}
