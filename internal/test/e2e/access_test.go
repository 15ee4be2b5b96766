package e2e

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

var approveCommand = regexp.MustCompile(`spiny (pairing approve telegram \w+)`)

func TestStrangerIsAnsweredOnlyWhilePaired(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{channels: {telegram: {dmPolicy: null, allowFrom: null}}}`)
	notice := s.Bot.Ask(stranger, "let me in")
	command := approveCommand.FindStringSubmatch(notice)
	if command == nil {
		t.Fatalf("the notice names no command: %q", notice)
	}
	approve := strings.Fields(command[1])
	s.Await(s.Bot.Say(stranger, "please"), trace.Refused)
	harness.Contains(t, "pairing list", s.Run("pairing", "list"), approve[3], "1003")

	s.Run(approve...)
	s.Restart()
	s.Bot.Ask(stranger, "thank you")
	harness.Are(t, "replies", s.Bot.Texts(stranger), notice, "re: thank you")
	harness.Equal(t, "transcript", s.Dialogue(harness.DM(stranger)), answered("thank you"))

	s.Run("pairing", "revoke", "telegram", "1003")
	harness.Contains(t, "notice after revoking", s.Bot.Ask(stranger, "again"), "pairing code")
	harness.Are(t, "model requests", s.Asked(), "thank you")
}

func TestRefusedSendersCostNothingAndHearNothing(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{channels: {telegram: {dmPolicy: "allowlist", allowFrom: [1001], groupPolicy: "allowlist"}}}`)
	direct, inGroup := s.Bot.Say(stranger, "hello"), s.Bot.Send(s.Bot.Mention(team, stranger, "hello"))
	harness.Contains(t, "reason", s.Await(direct, trace.Refused).Reason, "allowFrom")
	harness.Contains(t, "reason", s.Await(inGroup, trace.Refused).Reason, "groupAllowFrom")
	s.Bot.Ask(owner, "allowed")
	s.Stop()

	harness.Are(t, "model requests", s.Asked(), "allowed")
	harness.Equal(t, "messages", len(s.Bot.Messages()), 1)
}

func TestGroupHearsOnlyWhatAddressesTheBot(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{agents: {list: [{id: "main", groupChat: {mentionPatterns: ["\\blobster\\b"]}}]}}`)
	for _, text := range []string{"just chatting", "@other_bot hello", "I like lobsters"} {
		s.Await(s.Bot.Send(s.Bot.Group(team, guest, text)), trace.NotMentioned)
	}
	answer := s.Bot.Exchange(s.Bot.Mention(team, guest, "by name"))[0]
	s.Bot.Exchange(s.Bot.Reply(answer, guest, "by reply"))
	s.Bot.Exchange(s.Bot.Group(team, guest, "Lobster, by pattern"))

	harness.Are(t, "model requests", s.Asked(), "@default_bot by name", "by reply", "Lobster, by pattern")
	harness.Equal(t, "replies", len(s.Bot.Texts(team)), 3)
}

func TestMentionIsAnsweredOnceTheBotLearnsItsName(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	s.Bot.Script("getMe", telegrammock.ServerError())
	s.Start()
	harness.Equal(t, "replies", len(s.Bot.Exchange(s.Bot.Mention(team, guest, "hello"))), 1)
}

func TestSecretsReachNoFileLogPromptOrReply(t *testing.T) {
	t.Parallel()
	const gatewayToken = "made-up-gateway-token"
	s := harness.New(t, `{logging: {level: "debug"}, gateway: {auth: {token: "${GATEWAY_TOKEN}"}}}`)
	s.Env["GATEWAY_TOKEN"] = gatewayToken
	secrets := []string{modelmock.Key, s.Bot.Token, s.Bot.Secret, gatewayToken}
	all := strings.Join(secrets, " ")
	s.Start()

	s.Answer("blurt", modelmock.Text("they are ", all))
	s.Bot.Ask(owner, "blurt")
	s.Answer("fail", modelmock.Response{Status: http.StatusUnauthorized, Message: "bad key among " + all})
	s.Bot.Ask(owner, "fail")
	s.Bot.Script("sendMessage", telegrammock.Drop(), telegrammock.Refuse(http.StatusBadRequest, "no /bot"+s.Bot.Token+"/sendMessage"))
	s.Await(s.Bot.Say(owner, "undeliverable"), trace.Rejected)
	for _, command := range []string{"config validate", "config validate --json", "agents list --bindings", "sessions", "agent -m blurt --json"} {
		p := s.Spawn(strings.Fields(command)...)
		harness.Lacks(t, command, p.Succeed()+p.Stderr(), secrets...)
	}
	s.Stop()

	harness.Lacks(t, "log", s.Gateway.Stderr(), secrets...)
	harness.Lacks(t, "replies", fmt.Sprint(s.Bot.Messages()), secrets...)
	for _, request := range s.Model.Requests() {
		harness.Lacks(t, "model request", string(request.Body), secrets...)
	}
	harness.Lacks(t, "files", contentsOf(t, s.Home), secrets...)
}

func TestPastedSecretsReachNeitherModelNorTranscript(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	s.WriteFile("workspace/AGENTS.md", "The bot's token is "+s.Bot.Token)
	s.Start()
	s.Bot.Ask(owner, "my key is "+modelmock.Key)

	request := string(s.Model.WaitRequests(1)[0].Body)
	harness.Contains(t, "model request", request, "token is", "my key is")
	harness.Lacks(t, "model request", request, s.Bot.Token, modelmock.Key)
	harness.Lacks(t, "transcript", fmt.Sprint(s.Transcript(harness.DM(owner))), modelmock.Key)
}

// contentsOf returns the bytes of all files below dir.
func contentsOf(t *testing.T, dir string) string {
	t.Helper()
	var all strings.Builder
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		all.Write(data)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all.String()
}
