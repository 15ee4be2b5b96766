//go:build emulator

package localstack

import (
	"fmt"
	"maps"
	"syscall"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
)

var connected = declare(agent{id: "connected"})

// connectorCaller is the recorder's name for every `spiny connect`.
const connectorCaller = "connector"

// connect starts `spiny connect`, whose calls the audit holds against the hosted connector's role.
func (v view) connect() *harness.Process {
	machine := *v.Spiny
	machine.Env = maps.Clone(v.Env)
	endpoint := serve(theSuite, shared.recorder.For(connectorCaller))
	machine.Env["AWS_ENDPOINT_URL"], machine.Env["AWS_ENDPOINT_URL_S3"] = endpoint, endpoint
	return machine.Spawn(onStack("connect")...)
}

func TestConnectCarriesSocketMessagesIntoTheStack(t *testing.T) {
	s := use(t, connected)
	app := slackmock.New(t).AddApp("socket")
	connector := s.connect()
	connector.WaitLog("nothing to connect")

	const account = `{channels: {slack: {accounts: {socket: %s}}}}`
	s.Configure(fmt.Sprintf(account, forFunctions(app.Config("socket"))), fmt.Sprintf(account, `{dmPolicy: "open", allowFrom: ["*"]}`))
	defer func() {
		s.Configure(fmt.Sprintf(account, `{enabled: false}`))
		s.Run(onStack("push")...)
	}()
	push := s.Spawn(onStack("push")...)
	push.Succeed()
	harness.Contains(t, "warnings", push.Stderr(), "slack/socket needs a connector")
	shared.restartFunctions(t)
	connector.WaitLog("connector started")

	app.Push(app.DM("U0OWNER", "over the socket"))
	harness.Equal(t, "reply", app.WaitMessages(1)[0].Raw, "re: over the socket")
	app.WaitConfirmed()

	connector.Signal(syscall.SIGTERM)
	harness.Equal(t, "exit status", connector.Wait(), 0)
	harness.Lacks(t, "the connector's log", connector.Stderr(), app.BotToken, app.AppToken, "ERROR")
}

func TestConnectResumesDiscordAfterAKill(t *testing.T) {
	s := use(t, connected)
	server := discordmock.New(t)
	bot := server.AddBot("spiny")
	s.Configure(fmt.Sprintf(`{channels: {discord: {accounts: {socket: {apiRoot: %q, token: %q, dmPolicy: "open", allowFrom: ["*"]}}}}}`,
		forFunctions(server.URL()), bot.Token))
	defer func() {
		s.Configure(`{channels: {discord: {accounts: {socket: {enabled: false}}}}}`)
		s.Run(onStack("push")...)
	}()
	s.Run(onStack("push")...)
	shared.restartFunctions(t)

	connector := s.connect()
	connector.WaitLog("connected to Discord")
	connector.Signal(syscall.SIGKILL)
	s.Wait("the connection to end", func() bool { return !bot.Connected() })
	bot.Hear(discordmock.Post{In: server.DM("100"), From: "100", Text: "during a crash"})

	connector = s.connect()
	s.Wait("the reply", func() bool { return len(bot.Messages()) > 0 })
	harness.Equal(t, "reply", bot.Messages()[0].Text, "re: during a crash")
	harness.Equal(t, "logins", bot.Logins().Identifies, 1)
	connector.Signal(syscall.SIGTERM)
	harness.Equal(t, "exit status", connector.Wait(), 0)
}
