package attach

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// journal records what adapters were asked to do.
type journal struct {
	mu     sync.Mutex
	events []string
}

func (j *journal) add(event string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.events = append(j.events, event)
}

// expect lets more time pass than any retry waits, and checks what happened meanwhile, in any order.
func (j *journal) expect(t *testing.T, want ...string) {
	t.Helper()
	time.Sleep(maxRegisterBackoff + time.Minute)
	j.mu.Lock()
	defer j.mu.Unlock()
	slices.Sort(j.events)
	if diff := cmp.Diff(want, j.events); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
	j.events = nil
}

func (j *journal) login(id ids.Account, token string, connection accounts.Connection) accounts.Login {
	return accounts.Login{
		Config:  config.Account{ID: id, Telegram: &config.Telegram{BotToken: secret.New(token)}},
		Adapter: adapter{journal: j, token: token}, Connection: connection,
	}
}

type adapter struct {
	channel.Account
	channel.Webhook
	journal *journal
	token   string
}

func (a adapter) Register(context.Context, string) error {
	a.journal.add("register " + a.token)
	return &channel.ManualError{Steps: "paste the URL"}
}

func (a adapter) Connect(ctx context.Context, _ channel.Deliver, _ *slog.Logger) error {
	a.journal.add("open " + a.token)
	<-ctx.Done()
	time.Sleep(time.Second)
	a.journal.add("close " + a.token)
	return nil
}

func TestLocalUsesWebhookAndConnectorAsNeeded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var j journal
		p := testkit.SharedPlatform(t)
		ctx, stop := context.WithCancel(t.Context())
		both, posted := j.login("a", "both", accounts.Always), j.login("b", "posted", accounts.Never)
		both.Hook.URL, posted.Hook.URL = "https://home.test/a", "https://home.test/b"
		for _, login := range []accounts.Login{both, posted, j.login("c", "polling", accounts.Locally)} {
			go local(ctx, p, login, nil, slog.New(slog.DiscardHandler))
		}
		j.expect(t, "open both", "open polling", "register both", "register posted")
		stop()
		j.expect(t, "close both", "close polling")
	})
}

func TestFollowRestartsOnlyWhatAPushChanged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			j      journal
			pushed atomic.Pointer[config.Config]
			set    atomic.Pointer[accounts.Set]
		)
		push := func(logins ...accounts.Login) {
			set.Store(&accounts.Set{Logins: logins})
			pushed.Store(&config.Config{})
		}
		env := stage.Env{
			Platform: testkit.SharedPlatform(t),
			Log:      slog.New(slog.DiscardHandler),
			Accounts: func(*config.Config) *accounts.Set { return set.Load() },
			Config: func(context.Context) (*config.Config, error) {
				if cfg := pushed.Load(); cfg != nil {
					return cfg, nil
				}
				return nil, deploy.ErrNotPushed
			},
		}
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan error, 1)
		go func() { ended <- Follow(ctx, env, nil, nil) }()
		j.expect(t)
		push(j.login("a", "polling", accounts.Locally), j.login("b", "posted", accounts.Never))
		j.expect(t)
		push(j.login("a", "same", accounts.Always), j.login("b", "old", accounts.Always), j.login("c", "gone", accounts.Always))
		j.expect(t, "open gone", "open old", "open same")
		push(j.login("a", "same", accounts.Always), j.login("b", "new", accounts.Always))
		j.expect(t, "close gone", "close old", "open new")
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
		j.expect(t, "close new", "close same")
	})
}

// follow runs a connector of a stack that has these accounts, until the returned function is called.
func follow(t *testing.T, p platform.Platform, ports []int, logins ...accounts.Login) (stop func()) {
	cfg := &config.Config{}
	env := stage.Env{
		Platform: p, Log: slog.New(slog.DiscardHandler),
		Accounts: func(*config.Config) *accounts.Set { return &accounts.Set{Logins: logins} },
		Config:   func(context.Context) (*config.Config, error) { return cfg, nil },
	}
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- Follow(ctx, env, nil, ports) }()
	return func() {
		cancel()
		testkit.Must(t, <-ended)
	}
}

func TestOnlyOneOfTwoConnectorsConnects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var j journal
		p := testkit.SharedPlatform(t)
		stopFirst := follow(t, p, nil, j.login("a", "first", accounts.Always))
		j.expect(t, "open first")
		defer follow(t, p, nil, j.login("a", "second", accounts.Always))()
		j.expect(t)
		stopFirst()
		j.expect(t, "close first", "open second")
	})
}

// line is a link that writes what it sends in a journal.
type line struct{ *journal }

func (line) ServerPort() int { return 6697 }

func (l line) Run(ctx context.Context, h link.Holder) error {
	l.add("open line")
	for {
		if err := h.Outgoing.Next(ctx, func(_ context.Context, _ message.Address, part channel.Part) error {
			l.add("send " + part.Text)
			return nil
		}); err != nil {
			return err
		}
	}
}

func TestALinkIsLeftToAConnectorThatMayCallItsPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var j journal
		links["line"] = func(config.Account) link.Link { return line{&j} }
		defer delete(links, "line")
		p := testkit.SharedPlatform(t)
		relay := link.NewRelay(p, "line", "a", channel.Abilities{})
		login := accounts.Login{Config: config.Account{Channel: "line", ID: "a"}, Adapter: relay, Connection: accounts.Always}
		defer follow(t, p, []int{443}, login)()
		j.expect(t)
		defer follow(t, p, []int{443, 6697}, login)()
		j.expect(t, "open line")
		testkit.Must(t, relay.Send(t.Context(), message.Address{}, channel.Part{Key: "k", Text: "hi"}))
		j.expect(t, "send hi")
	})
}
