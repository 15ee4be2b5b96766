package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
)

// openPretendStack takes the directory stacks/NAME for a stack: a local platform, on which a
// script can play an agent by editing files, or run a gateway with --state-dir.
func openPretendStack(_ context.Context, name string) (deployment, error) {
	dir := filepath.Join("stacks", name)
	if _, err := os.Stat(dir); err != nil {
		return deployment{}, fmt.Errorf("no stack %s", name)
	}
	store, err := local.Open(filepath.Join(dir, "spiny"))
	if err != nil {
		return deployment{}, err
	}
	p := store.Platform()
	p.Workspace = func(agent ids.Agent, _ string) platform.Blobs {
		return store.Platform().Workspace(agent, filepath.Join(dir, stack.WorkspacePrefix, string(agent)))
	}
	r := stack.Resources{Format: codec.Version, Name: name, Bucket: name, URL: "https://stack.test/"}
	if _, err := os.Stat(filepath.Join(dir, "deployed-in-format-1")); err == nil {
		r.Format = 0
	}
	listed, _ := os.ReadFile(filepath.Join(dir, "connector-ports")) // Most stacks have no connector.
	r.ConnectorPorts, err = link.ParsePorts(string(listed))
	return deployment{r, p}, err
}

type (
	telegramKey   struct{}
	telegramWorld struct {
		server *telegrammock.Server
		bot    *telegrammock.Bot
	}
)

// bot makes the script's Telegram bot, and sets $BOT_TOKEN and $API_ROOT: bot USERNAME
func bot(ts *testscript.TestScript, _ bool, args []string) {
	world := ts.Value(telegramKey{}).(*telegramWorld)
	world.bot = world.server.AddBot(args[0])
	ts.Setenv("BOT_TOKEN", world.bot.Token)
	ts.Setenv("API_ROOT", world.server.URL())
}

// webhook prints the address and the secret that the bot's webhook has.
func webhook(ts *testscript.TestScript, _ bool, _ []string) {
	webhook := ts.Value(telegramKey{}).(*telegramWorld).bot.Webhook()
	fmt.Fprintln(ts.Stdout(), webhook.URL, webhook.Secret)
}

// aside stores a turn as the runner does when it gives one up: aside SESSION TEXT
func aside(ts *testscript.TestScript, _ bool, args []string) {
	store, err := local.Open(ts.MkAbs(".openclaw/spiny"))
	ts.Check(err)
	defer func() { ts.Check(store.Close()) }()
	ctx, key := context.Background(), ids.Session(args[0])
	step := session.Step{Mail: &session.Mail{Message: terminal.NewMessage("event", key, args[1])}}
	write, err := session.NewStore(store.Platform(), time.Now).
		PutAside(ctx, session.Aside{At: time.Now(), Session: key, Reason: "it crashed", Steps: []session.Step{step}})
	ts.Check(err)
	ts.Check(store.Platform().Table.Write(ctx, write))
}
