package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

func TestAgentCommandIsTheSameWithAndWithoutAGateway(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	harness.Equal(t, "reply without", s.Run("agent", "--message", "alone"), "re: alone\n")
	s.Start()
	harness.Equal(t, "reply with", s.Run("agent", "--message", "served"), "re: served\n")

	harness.Contains(t, "gateway's log", s.Gateway.WaitLog(`"msg":"answered"`), "agent:main:main")
	harness.Equal(t, "transcript", s.Dialogue("agent:main:main"), answered("alone", "served"))
	harness.Are(t, "Telegram messages", s.Bot.Messages())
}

func TestTwoAgentCommandsAtOnceGetTheirOwnReplies(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	release := s.Hold("slow")
	slow := s.Spawn("agent", "-m", "slow")
	s.Model.WaitRequests(1)
	behind := s.Spawn("agent", "-m", "behind")
	harness.Equal(t, "other session's reply", s.Run("agent", "-m", "quick", "--session-key", "other"), "re: quick\n")
	release()

	harness.Equal(t, "first reply", slow.Succeed(), "re: slow\n")
	harness.Equal(t, "second reply", behind.Succeed(), "re: behind\n")
	harness.Equal(t, "transcript", s.Dialogue("agent:main:main"), answered("slow", "behind"))
}

func TestAgentCommandFinishesItsTurnWhenTheGatewayDies(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	release := s.Hold("hello")
	command := s.Spawn("agent", "-m", "hello")
	s.Model.WaitRequests(1)
	s.Kill()
	release()
	harness.Equal(t, "reply", command.Succeed(), "re: hello\n")
}

func TestGatewayWaitsForAnAgentCommand(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	release := s.Hold("slow")
	command := s.Spawn("agent", "-m", "slow")
	s.Model.WaitRequests(1)
	gateway := s.Spawn("gateway")
	gateway.WaitLog("waiting for a command")
	release()

	harness.Equal(t, "reply", command.Succeed(), "re: slow\n")
	gateway.WaitLog("gateway ready")
	harness.Are(t, "model requests", s.Asked(), "slow")
}

func TestAgentCommandFailsWithTheModel(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	s.Env["MODEL_KEY"] = "sk-not-the-right-one"
	command := s.Spawn("agent", "-m", "hello")
	harness.Equal(t, "exit status", command.Wait(), 1)
	harness.Equal(t, "standard output", command.Stdout(), "")
	harness.Contains(t, "standard error", command.Stderr(), "Check the API key")
}

func TestMessageLargerThanAnyStoredItemIsAnswered(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	text := strings.Repeat("0123456789", 90_000)
	command := s.Spawn("agent", "-m", "-")
	fmt.Fprint(command.Stdin, text)
	_ = command.Stdin.Close() // the reply shows what arrived
	harness.Equal(t, "reply", command.Succeed(), "re: "+text+"\n")
}

func TestChatServesTheTerminalBesideTelegram(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.Polling)
	chat := s.Spawn("gateway", "--chat")
	s.Bot.Push(s.Bot.DM(owner, "from Telegram"))
	s.Bot.WaitText("re: from Telegram")
	fmt.Fprint(chat.Stdin, "one\n\ntwo\r\n")
	_ = chat.Stdin.Close() // the exit shows that it arrived

	harness.Equal(t, "standard output", chat.Succeed(), "re: one\nre: two\n")
	harness.Contains(t, "greeting", chat.Stderr(), "You are talking to main (mock/model)")
}
