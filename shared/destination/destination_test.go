package destination

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

func TestResolve(t *testing.T) {
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "openclaw.json"), []byte(`{
		agents: {list: [{id: "home"}, {id: "work"}, {id: "guest"}]},
		channels: {
			telegram: {accounts: {default: {botToken: "1:a"}, work: {botToken: "2:b"}}},
			discord: {token: "discord-token"},
		},
		bindings: [
			{agentId: "home", match: {channel: "telegram", accountId: "*"}},
			{agentId: "work", match: {channel: "telegram", accountId: "work"}},
		]}`), 0o600))
	cfg, report := config.Load(config.Options{StateDir: dir, Home: dir, Env: func(string) (string, bool) { return "", false }})
	testkit.Must(t, report.Err())
	m := message.Inbound{
		Origin:  message.Origin{Peer: message.Peer{Kind: message.Direct, ID: "7"}},
		Sender:  message.Sender{ID: "7"},
		ReplyTo: message.Address{Channel: ids.Discord, Account: ids.DefaultAccount, Chat: "70", Ticket: "t"},
	}
	for _, tc := range []struct {
		agent ids.Agent
		owner bool
		args  Request
		want  string
	}{
		{"work", false, Request{}, "discord/default/70/"},
		{"work", false, Request{Target: "user:7"}, "discord/default/70/"},
		{"work", false, Request{Target: "<#70>"}, "discord/default/70/"},
		{"work", false, Request{Target: "71"}, "not an owner"},
		{"work", false, Request{Thread: "71"}, "not an owner"},
		{"work", false, Request{Account: "other"}, "not an owner"},
		{"work", false, Request{Target: "tg:70"}, "not an owner"},
		{"work", true, Request{Target: "channel:71"}, "discord/default/71/"},
		{"work", true, Request{Target: "user:8"}, "their DM channel"},
		{"work", true, Request{Target: "telegram:-100:topic:4"}, "telegram/work/-100/4"},
		{"home", true, Request{Channel: "Telegram", Target: "5"}, "telegram/default/5/"},
		{"work", true, Request{Target: "tg:5", Account: "default"}, "cannot use the account"},
		{"home", true, Request{Target: "tg:5", Account: "work"}, "cannot use the account"},
		{"guest", true, Request{Target: "tg:5"}, "bound to other agents"},
		{"work", true, Request{Channel: "telegram"}, "not a target"},
		{"work", true, Request{Channel: "slack", Target: "tg:5"}, "the target is on telegram"},
		{"work", true, Request{Target: "tg:5", Thread: "x"}, "not the id of a thread"},
	} {
		to, err := Resolve(Asker{Config: cfg, Agent: tc.agent, Owner: tc.owner, Message: m}, tc.args)
		got := to.Conversation()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, tc.want) || to.Ticket != "" {
			t.Errorf("%+v: got %q with ticket %q", tc, got, to.Ticket)
		}
	}
}

func TestTargets(t *testing.T) {
	for written, want := range map[string]ids.Chat{
		"slack:user:U012AB3CD": "U012AB3CD", "slack:<#C012AB3CD|general>": "C012AB3CD", "slack:#general": "",
		"whatsapp:+1 (555) 123-0001": "+15551230001", "whatsapp:group:Y2Fw": "Y2Fw", "whatsapp:mum": "",
		"TG:@news_room": "@news_room", "telegram:../x": "", "discord:<@8>": "", "5": "",
	} {
		if to, err := parseTarget(cutChannel(written)); to.Chat != want || (err == nil) != (want != "") {
			t.Errorf("%s: got %q, %v", written, to.Chat, err)
		}
	}
}

func BenchmarkResolveAmongManyBindings(b *testing.B) {
	cfg := &config.Config{
		Agents:   []config.Agent{{ID: ids.MainAgent, Default: true}},
		Channels: map[ids.Channel]config.Channel{ids.Telegram: {Accounts: []config.Account{{Channel: ids.Telegram, ID: ids.DefaultAccount, Enabled: true}}}},
	}
	for i := range 10_000 {
		peer := message.Peer{Kind: message.Direct, ID: ids.Chat(strconv.Itoa(i))}
		cfg.Bindings = append(cfg.Bindings, config.Binding{Agent: ids.MainAgent, Channel: ids.Telegram, Account: config.Any, Peer: peer})
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Resolve(Asker{Config: cfg, Agent: ids.MainAgent, Owner: true}, Request{Target: "tg:5"}); err != nil {
			b.Fatal(err)
		}
	}
}
