package discord_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// runOnce connects, stores n messages and stops.
func (w world) runOnce(n int) {
	ctx, stop := context.WithCancel(w.Context())
	defer stop()
	var stored atomic.Int64
	ended := make(chan error, 1)
	go func() {
		ended <- w.bot.Connect(ctx, func(context.Context, message.Inbound) error { stored.Add(1); return nil }, slog.New(slog.DiscardHandler))
	}()
	w.wait(w.mock.Connected)
	for range n {
		w.say(general, "before")
	}
	w.wait(func() bool { return stored.Load() == int64(n) })
	stop()
	w.must(<-ended)
	w.wait(func() bool { return !w.mock.Connected() })
}

// watchedTable counts writes, and fails them if it is broken.
type watchedTable struct {
	platform.Table
	writes atomic.Int64
	broken bool
}

func (t *watchedTable) Write(ctx context.Context, writes ...platform.Write) error {
	if t.writes.Add(1); t.broken {
		return errors.New("access denied")
	}
	return t.Table.Write(ctx, writes...)
}

func TestANewProcessResumesAndLearnsWhatOnlyALoginTells(t *testing.T) {
	t.Parallel()
	w := setup(t)
	table := &watchedTable{Table: w.table}
	w.table = table
	w.mock.SetHeartbeat(time.Hour)
	w.bot = w.open(w.mock.Token)
	w.runOnce(50)
	equal(w, table.writes.Load(), 2)

	w.mock.Hear(discordmock.Post{In: general, From: w.mock.ID, Text: "its own"})
	w.say(thread, "<@&"+w.mock.Role+"> missed")
	w.bot = w.open(w.mock.Token)
	m := w.connect(nil)()
	equal(w, fmt.Sprintln(m.Text, len(m.Mentions), m.Origin.Parent.ID), "@spiny missed 1 20\n")
	equal(w, w.mock.Logins().Identifies, 1)
}

func TestAnotherTokenDoesNotTakeOverTheSession(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.runOnce(1)
	w.mock = w.server.AddBot("other")
	w.bot = w.open(w.mock.Token)
	w.runOnce(1)
	equal(w, w.mock.Logins().Identifies, 1)
}

func TestAFailingTableHoldsUpNeitherMessagesNorHeartbeats(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.table = &watchedTable{Table: w.table, broken: true}
	w.bot = w.open(w.mock.Token)
	w.mock.SetHeartbeat(time.Second)
	next := w.connect(nil)
	w.say(general, "hello")
	sent := w.mock.Sequence()
	equal(w, next().Text, "hello")
	w.wait(func() bool { return w.mock.Logins().Heartbeat >= sent })
}

const newerPosition = `{"v":999,"data":"another shape"}`

var positionKey = platform.Key{Partition: "discord-sessions", Sort: "work"}

// blindTable fails a number of reads.
type blindTable struct {
	platform.Table
	failures atomic.Int64
}

func (t *blindTable) Get(ctx context.Context, key platform.Key) (platform.Item, error) {
	if t.failures.Add(-1) >= 0 {
		return platform.Item{}, errors.New("the table is down")
	}
	return t.Table.Get(ctx, key)
}

// blinded returns a world whose bot cannot read the table that many times.
func (w world) blinded(failures int64) world {
	table := &blindTable{Table: w.table}
	table.failures.Store(failures)
	w.table = table
	w.bot = w.open(w.mock.Token)
	return w
}

func TestANewerPositionIsRefusedAndKept(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.must(w.table.Write(t.Context(), platform.Put(positionKey, []byte(newerPosition))))
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if err := w.bot.Connect(ctx, nil, slog.New(slog.DiscardHandler)); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("got %v, want ErrNewer", err)
	}
	equal(w, w.mock.Logins().Identifies, 0)

	// The second bot can read it by the time of its last save.
	for _, failures := range []int64{1000, 5} {
		w.mock = w.server.AddBot("other")
		w.blinded(failures).runOnce(1)
		item, err := w.table.Get(t.Context(), positionKey)
		w.must(err)
		equal(w, string(item.Value), newerPosition)
	}
}

func TestABriefFaultOfTheTableDoesNotCostTheSession(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.runOnce(1)
	w.blinded(1).runOnce(1)
	equal(w, w.mock.Logins().Identifies, 1)
}

func TestADamagedPositionIsReplaced(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.must(w.table.Write(t.Context(), platform.Put(positionKey, []byte(`{"v":1,"da`))))
	w.runOnce(1)
	w.runOnce(1)
	equal(w, w.mock.Logins().Identifies, 1)
}
