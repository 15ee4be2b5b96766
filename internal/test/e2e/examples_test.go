package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// The ids that the examples use.
const (
	exampleUser      = 111111111
	exampleOtherUser = 222222222
	exampleGroup     = -1001234567890
)

// loadExample requires a file in examples/ to validate without a warning, and makes it the whole
// config, but for the addresses of the mocks.
func loadExample(t *testing.T, name string, env map[string]string) *harness.Spiny {
	t.Helper()
	path, _ := filepath.Abs(filepath.Join("..", "..", "..", "examples", name))
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	s := harness.New(t, `{session: null, messages: null, agents: null, models: null, channels: null}`, string(text), `{
		models: {providers: {anthropic: {baseUrl: "${MODEL_URL}"}}},
		channels: {telegram: {apiRoot: "${TELEGRAM_URL}", webhookUrl: "https://gateway.example/telegram", webhookPort: 0, webhookSecret: "${DEFAULT_SECRET}"}},
	}`)
	s.Env["TELEGRAM_BOT_TOKEN"], s.Env["ANTHROPIC_API_KEY"] = s.Bot.Token, modelmock.Key
	maps.Copy(s.Env, env)
	validate := s.Spawn("config", "validate", "--config", path)
	harness.Contains(t, "the report on "+name, validate.Succeed(), "is valid: 0 warnings.")
	return s
}

func heardByExampleUser(s *harness.Spiny, text string) {
	s.Wait("the chat to hear "+text, func() bool { return slices.Contains(s.Bot.Texts(exampleUser), text) })
}

func TestExampleDelegation(t *testing.T) {
	t.Parallel()
	s := loadExample(t, "delegation.json5", nil)
	s.WriteFile("workspace-writer/AGENTS.md", "Write in sonnets.")
	delegate := modelmock.InTurn(modelmock.Call{Name: "sessions_spawn", Arguments: `{"task":"Describe rain.","agentId":"writer"}`})
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		switch {
		case strings.Contains(r.System, "Write in sonnets."):
			return modelmock.Text("verse by ", r.Model)
		case strings.Contains(r.LastUserText(), "verse by claude-sonnet-4-6"):
			return modelmock.Text("presented by ", r.Model)
		}
		return delegate(r)
	})
	s.Start()
	s.Bot.Say(exampleUser, "a poem, please")
	heardByExampleUser(s, "presented by claude-opus-4-6")
	harness.Lacks(t, "the chat", strings.Join(s.Bot.Texts(exampleUser), "\n"), "verse by")
}

func TestExampleResearch(t *testing.T) {
	t.Parallel()
	s := loadExample(t, "research.json5", nil)
	topics, gate := []string{"oak", "elm", "yew"}, make(chan struct{})
	var spawns []modelmock.Call
	for _, topic := range topics {
		spawns = append(spawns, modelmock.Call{Name: "sessions_spawn", Arguments: fmt.Sprintf(`{"task":"Study the %s."}`, topic)})
	}
	isReader := func(r modelmock.Request) bool { return r.Model == "claude-haiku-4-5" }
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		for _, topic := range topics {
			switch text := r.LastUserText(); {
			case isReader(r) && strings.Contains(text, "Study the "+topic):
				return modelmock.Response{Hold: gate, Deltas: []string{"facts of " + topic}}
			case strings.Contains(text, "facts of "+topic):
				return modelmock.Text("report on ", topic)
			}
		}
		if len(r.Results()) == 0 {
			return modelmock.Calls(spawns...)
		}
		return modelmock.Text("under way")
	})
	s.Start()
	harness.Equal(t, "the reply while they work", s.Bot.Ask(exampleUser, "compare three trees"), "under way")
	s.Wait("all three to be at work at once", func() bool {
		return len(slices.DeleteFunc(slices.Clone(s.Model.Requests()), func(r modelmock.Request) bool { return !isReader(r) })) == len(topics)
	})
	close(gate)
	for _, topic := range topics {
		heardByExampleUser(s, "report on "+topic)
	}
}

func TestExamplePerChannel(t *testing.T) {
	t.Parallel()
	meta := whatsappmock.New(t)
	number := meta.AddNumber("default")
	s := loadExample(t, "per-channel.json5", map[string]string{
		"WHATSAPP_PHONE_NUMBER_ID": number.ID, "WHATSAPP_ACCESS_TOKEN": number.Token,
		"WHATSAPP_APP_SECRET": whatsappmock.AppSecret, "WHATSAPP_VERIFY_TOKEN": whatsappmock.VerifyToken,
	})
	s.Configure(fmt.Sprintf(`{channels: {whatsapp: {apiRoot: %q}}}`, meta.URL()))
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		return modelmock.Text(fmt.Sprint(r.Model, " sees ", len(r.Messages)))
	})
	s.Start()
	harness.Equal(t, "on Telegram", s.Bot.Ask(exampleUser, "hello"), "claude-opus-4-6 sees 1")
	status := meta.Post(s.URL+"/channels/whatsapp/default", whatsappmock.AppSecret, number.Text("15555550100", "hello"))
	harness.Equal(t, "the webhook's status", status, http.StatusOK)
	s.Wait("a reply on WhatsApp", func() bool { return len(number.Sent()) > 0 })
	harness.Equal(t, "on WhatsApp", number.Sent()[0].Text, "claude-haiku-4-5 sees 1")
}

func TestExampleSharedGroup(t *testing.T) {
	t.Parallel()
	s := loadExample(t, "shared-group.json5", nil)
	s.WriteFile("workspace-club/notes.txt", "kept from the group")
	s.Bot.DisablePrivacy()
	s.Use("hey club, read the notes", callToRead("notes.txt"))
	s.Start()
	s.Await(s.Bot.Send(s.Bot.Group(exampleGroup, exampleOtherUser, "small talk")), trace.NotMentioned)
	s.Await(s.Bot.Send(s.Bot.Mention(exampleGroup-1, exampleOtherUser, "another group")), trace.Refused)
	s.Await(s.Bot.Say(exampleOtherUser, "in private"), trace.Refused)

	s.Bot.Exchange(s.Bot.Group(exampleGroup, exampleOtherUser, "hey club, read the notes"))
	harness.Are(t, "the group's tools", slices.Sorted(slices.Values(latestRequest(s).ToolNames())), "read", "web_fetch")
	harness.Equal(t, "reading the workspace failed", latestRequest(s).LastResult().IsError, true)
	s.Bot.Ask(exampleUser, "hello")
	harness.Equal(t, "the private agent may write", slices.Contains(latestRequest(s).ToolNames(), "write"), true)
}

func TestExampleTenants(t *testing.T) {
	t.Parallel()
	s := loadExample(t, "tenants.json5", nil)
	s.Use("keep this", callToWrite("diary.txt", "north wind"), callToRead("diary.txt"))
	s.Use("read mine", callToRead("diary.txt"))
	s.Use("read theirs", callToRead("../workspace-north/diary.txt"))
	s.Start()
	harness.Contains(t, "the first tenant's file", s.Bot.Ask(exampleUser, "keep this"), "north wind")
	for _, text := range []string{"read mine", "read theirs"} {
		s.Bot.Ask(exampleOtherUser, text)
		harness.Equal(t, text+" failed", latestRequest(s).LastResult().IsError, true)
		harness.Lacks(t, "the second tenant's request", string(latestRequest(s).Body), "north wind", "keep this")
	}
	harness.Equal(t, "a tenant may write to other chats", slices.Contains(latestRequest(s).ToolNames(), "message"), false)
	s.Await(s.Bot.Say(exampleOtherUser+1, "hello"), trace.Refused)
}
