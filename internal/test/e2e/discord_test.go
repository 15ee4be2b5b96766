package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/discord"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// startDiscord serves channel 20 of guild 10 to those who hold role 7.
func startDiscord(t *testing.T, fragments ...string) (*harness.Spiny, *discordmock.Bot) {
	t.Helper()
	s, server := harness.New(t), discordmock.New(t)
	bot := server.AddBot("spiny")
	s.Env["DISCORD_BOT_TOKEN"] = bot.Token
	s.Configure(fmt.Sprintf(`{channels: {discord: {apiRoot: %q, publicKey: %q,
		guilds: {"10": {roles: ["7"], channels: {"20": {allow: true}, "30": {requireMention: false}}}}}}}`, server.URL(), bot.PublicKey))
	s.Configure(fragments...)
	s.Start()
	return s, bot
}

func discordPost(channel, parent, text string) discordmock.Post {
	return discordmock.Post{In: discordmock.Place{ID: channel, Guild: "10", Parent: parent}, From: "100", Roles: []string{"7"}, Text: text}
}

func discordKey(id string) message.Key { return message.Key("discord/default/" + id) }

func TestDiscordOverTheSocket(t *testing.T) {
	t.Parallel()
	s, bot := startDiscord(t)
	s.Wait("the connection", bot.Connected)
	hear := func(p discordmock.Post, step trace.Step) string {
		t.Helper()
		id := bot.Hear(p)
		s.Await(discordKey(id), step)
		return id
	}
	mention := "<@" + bot.ID + "> "
	stranger := discordPost("20", "", mention+"no role")
	stranger.Roles = nil
	hear(stranger, trace.Refused)
	hear(discordPost("40", "", mention+"unlisted channel"), trace.Refused)
	hear(discordPost("20", "", "@everyone"), trace.NotMentioned)

	// The reply arrives, but its answer does not: the repeat must not show.
	bot.Fail(discordmock.Fault{Drop: true})
	asked := hear(discordPost("21", "20", mention+"say @everyone"), trace.Delivered)
	bot.Cut()
	hear(discordPost("30", "", "while cut off"), trace.Delivered)

	posts := bot.Messages()
	if len(posts) != 2 {
		t.Fatalf("want two posts, got %+v", posts)
	}
	harness.Are(t, "thread and quote", []string{posts[0].Channel, posts[0].Quote}, "21", asked)
	harness.Contains(t, "reply", posts[0].Text, "everyone")
	harness.Are(t, "pings", posts[0].Pings)
	harness.Contains(t, "reply after the cut", posts[1].Text, "while cut off")
	harness.Equal(t, "logins", bot.Logins().Identifies, 1)
	harness.Lacks(t, "log", s.Gateway.Stderr(), bot.Token)

	s.Stop()
	s.Configure(`{channels: {telegram: {enabled: false}}}`)
	s.Run("channels", "register")
	harness.Are(t, "commands", bot.Commands(), append(menuNames(), "ask")...)
	harness.Equal(t, "endpoint", bot.Endpoint(), "")
}

func TestDiscordCommandMayNameABotOfSeveralWords(t *testing.T) {
	t.Parallel()
	s, server := harness.New(t), discordmock.New(t)
	bot, other := server.AddBot("Spiny the Lobster"), server.AddBot("Spiny")
	s.Env["DISCORD_BOT_TOKEN"] = bot.Token
	s.Configure(fmt.Sprintf(`{channels: {discord: {apiRoot: %q, guilds: {"10": true}}}}`, server.URL()))
	s.Start()
	s.Wait("the connection", bot.Connected)
	for mention, want := range map[string]trace.Step{bot.ID: trace.Command, "&" + bot.Role: trace.Command, other.ID: trace.NotMentioned} {
		key := discordKey(bot.Hear(discordPost("20", "", "<@"+mention+"> /whoami")))
		s.Wait("a decision", func() bool { return len(s.Steps(key)) > 0 })
		harness.Equal(t, "decision", s.Steps(key)[0], want)
	}
}

func TestDiscordAnswersWhatWasSentWhileItWasDown(t *testing.T) {
	t.Parallel()
	s, bot := startDiscord(t)
	ask := func(text string) { s.Await(discordKey(bot.Hear(discordPost("30", "", text))), trace.Delivered) }
	whileDown := func(end func(), text string) {
		end()
		s.Wait("the connection to end", func() bool { return !bot.Connected() })
		missed := bot.Hear(discordPost("30", "", text))
		s.Start()
		s.Await(discordKey(missed), trace.Delivered)
	}
	s.Wait("the connection", bot.Connected)
	ask("first")
	whileDown(s.Kill, "during a crash")

	bot.SetHeartbeat(2 * time.Second)
	whileDown(s.Stop, "during a restart")

	// What a heartbeat has named cannot be replayed, so by then it must be saved.
	ask("confirmed")
	sent := bot.Sequence()
	s.Wait("a heartbeat", func() bool { return bot.Logins().Heartbeat >= sent })
	whileDown(s.Kill, "during another crash")

	harness.Are(t, "turns", s.Asked(), "first", "during a crash", "during a restart", "confirmed", "during another crash")
	harness.Equal(t, "posts", len(bot.Messages()), 5)
	harness.Equal(t, "logins", bot.Logins().Identifies, 1)
}

func TestDiscordSlashCommandsNeedNoConnection(t *testing.T) {
	t.Parallel()
	s, bot := startDiscord(t, `{channels: {discord: {slashCommandsOnly: true}}}`)
	bot.AddCommand("other")
	account, _ := s.Config().Account(ids.Discord, ids.DefaultAccount)
	if err := discord.New(account, nil, nil).Register(t.Context(), s.URL+"/channels/discord/default"); err != nil {
		t.Fatal(err)
	}
	harness.Are(t, "commands", bot.Commands(), "other", "ask")

	command := bot.Command("ask", discordPost("20", "", "by webhook"))
	if err := bot.Invoke(command); err != nil {
		t.Fatal(err)
	}
	s.Await(discordKey(command.ID), trace.Delivered)
	reply := bot.Messages()[0]
	harness.Contains(t, "reply", reply.Text, "by webhook")
	harness.Equal(t, "interaction", reply.Interaction, command.ID)
	harness.Equal(t, "logins", bot.Logins().Identifies, 0)
	harness.Lacks(t, "log and trace", s.Gateway.Stderr()+fmt.Sprint(s.Trace(discordKey(command.ID))), command.Token)
}
