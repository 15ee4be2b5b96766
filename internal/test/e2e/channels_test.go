package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappmock"
)

// everyChannel is a gateway with the accounts "default" and "office" on each channel.
type everyChannel struct {
	*harness.Spiny
	t        *testing.T
	guilds   *discordmock.Server
	meta     *whatsappmock.Server
	telegram map[string]*harness.Bot
	slack    map[string]*slackmock.App
	discord  map[string]*discordmock.Bot
	whatsApp map[string]*whatsappmock.Number
}

func newEveryChannel(t *testing.T, config string) *everyChannel {
	const open = `dmPolicy: "open", allowFrom: ["*"], groupPolicy: "open"`
	s, workspace := harness.New(t, config), slackmock.New(t)
	g := &everyChannel{
		Spiny: s, t: t, guilds: discordmock.New(t), meta: whatsappmock.New(t),
		telegram: map[string]*harness.Bot{"default": s.Bot, "office": s.AddBot("office")},
		slack:    map[string]*slackmock.App{}, discord: map[string]*discordmock.Bot{}, whatsApp: map[string]*whatsappmock.Number{},
	}
	for account := range g.telegram {
		app, bot, number := workspace.AddApp(account), g.guilds.AddBot(account), g.meta.AddNumber(account)
		g.slack[account], g.discord[account], g.whatsApp[account] = app, bot, number
		s.Configure(
			fmt.Sprintf(`{channels: {slack: {%s, accounts: {%q: %s}}}}`, open, account, app.Config("socket")),
			fmt.Sprintf(`{channels: {discord: {%s, apiRoot: %q, accounts: {%q: {token: %q}}}}}`, open, g.guilds.URL(), account, bot.Token),
			fmt.Sprintf(`{channels: {whatsapp: {%s, apiRoot: %q, appSecret: %q, verifyToken: %q, accounts: {%q: {phoneNumberId: %q, accessToken: %q}}}}}`,
				open, g.meta.URL(), whatsappmock.AppSecret, whatsappmock.VerifyToken, account, number.ID, number.Token),
		)
	}
	return g
}

func (g *everyChannel) start() {
	g.Start()
	for _, bot := range g.discord {
		g.Wait("Discord's connection", bot.Connected)
	}
}

func (g *everyChannel) sayOnWhatsApp(account, from, text string) {
	status := g.meta.Post(g.URL+"/channels/whatsapp/"+account, whatsappmock.AppSecret, g.whatsApp[account].Text(from, text))
	harness.Equal(g.t, "WhatsApp webhook's status", status, http.StatusOK)
}

// replies waits for n posts, and returns them all, sorted, as "channel/account/chat/thread text".
func (g *everyChannel) replies(n int) (all []string) {
	g.Wait(fmt.Sprint(n, " replies"), func() bool {
		all = nil
		for account := range g.telegram {
			for _, m := range g.telegram[account].Messages() {
				all = append(all, fmt.Sprintf("telegram/%s/%d/%d %s", account, m.Chat, m.Thread, m.Text))
			}
			for _, m := range g.slack[account].Messages() {
				all = append(all, fmt.Sprintf("slack/%s/%s/%s %s", account, m.Channel, m.Thread, m.Text))
			}
			for _, m := range g.discord[account].Messages() {
				all = append(all, fmt.Sprintf("discord/%s/%s %s", account, m.Channel, m.Text))
			}
			for _, m := range g.whatsApp[account].Sent() {
				all = append(all, fmt.Sprintf("whatsapp/%s/%s %s", account, strings.TrimPrefix(m.To, "+"), m.Text))
			}
		}
		return len(all) >= n
	})
	slices.Sort(all)
	return all
}

func TestEveryChannelRoutesAndAnswersWhereItWasAsked(t *testing.T) {
	t.Parallel()
	g := newEveryChannel(t, `{
		agents: {entries: {main: {default: true}, peer: {}, parent: {}, roles: {}, guild: {}, team: {}, account: {}}},
		bindings: [
			{agentId: "account", match: {channel: "telegram", accountId: "office"}},
			{agentId: "account", match: {channel: "slack", accountId: "office"}},
			{agentId: "account", match: {channel: "discord", accountId: "office"}},
			{agentId: "account", match: {channel: "whatsapp", accountId: "office"}},
			{agentId: "team", match: {channel: "slack", accountId: "*", teamId: "T0OTHER"}},
			{agentId: "guild", match: {channel: "discord", accountId: "*", guildId: "500"}},
			{agentId: "roles", match: {channel: "discord", accountId: "*", guildId: "500", roles: ["77"]}},
			{agentId: "parent", match: {channel: "discord", accountId: "*", peer: {kind: "channel", id: "520"}}},
			{agentId: "parent", match: {channel: "telegram", accountId: "*", peer: {kind: "group", id: "-600"}}},
			{agentId: "peer", match: {channel: "telegram", accountId: "*", peer: {kind: "group", id: "-600:topic:8"}}},
			{agentId: "peer", match: {channel: "slack", accountId: "*", peer: {kind: "channel", id: "C0BOUND"}}},
			{agentId: "peer", match: {channel: "whatsapp", accountId: "*", peer: {kind: "direct", id: "+15551230002"}}},
		],
	}`)
	g.WriteFile("workspace/SOUL.md", "Sign as main.")
	for _, agent := range []string{"peer", "parent", "roles", "guild", "team", "account"} {
		g.WriteFile("workspace-"+agent+"/SOUL.md", "Sign as "+agent+".")
	}
	signature, question := regexp.MustCompile(`Sign as \w+`), regexp.MustCompile(`q\d+$`)
	g.Model.Handle(func(r modelmock.Request) modelmock.Response {
		return modelmock.Text(question.FindString(r.LastUserText()), " ", strings.TrimPrefix(signature.FindString(r.System), "Sign as "))
	})
	lobby := g.guilds.AddPlace(discordmock.Place{ID: "510", Guild: "500"})
	staff := g.guilds.AddPlace(discordmock.Place{ID: "511", Guild: "500"})
	g.guilds.AddPlace(discordmock.Place{ID: "520", Guild: "500"})
	thread := g.guilds.AddPlace(discordmock.Place{ID: "521", Guild: "500", Parent: "520"})
	g.start()

	var want []string
	// ask returns a question of its own, whose answer the agent must post at the given place.
	ask := func(agent, where string) string {
		text := fmt.Sprint("q", len(want))
		want = append(want, where+" "+text+" "+agent)
		return text
	}
	for account, unbound := range map[string]string{"default": "main", "office": "account"} {
		bot, at := g.telegram[account], "telegram/"+account
		bot.Say(owner, ask(unbound, at+"/1001/0"))
		bot.Send(bot.Topic(-600, 7, owner, "@"+bot.Username+" "+ask("parent", at+"/-600/7")))
		bot.Send(bot.Topic(-600, 8, owner, "@"+bot.Username+" "+ask("peer", at+"/-600/8")))

		app, at := g.slack[account], "slack/"+account
		inThread := app.Mention("C0BOUND", "U0OWNER", ask("peer", at+"/C0BOUND/1700000000.000100"))
		inThread.Thread = "1700000000.000100"
		otherTeam := app.DM("U0GUEST", ask("team", at+"/D0GUEST/"))
		otherTeam.Team = "T0OTHER"
		app.Push(app.DM("U0OWNER", ask(unbound, at+"/D0OWNER/")), inThread, otherTeam)

		member, at := g.discord[account], "discord/"+account
		mention, dm := "<@"+member.ID+"> ", g.guilds.DM("900")
		member.Hear(discordmock.Post{In: dm, From: "900", Text: ask(unbound, at+"/"+dm.ID)})
		member.Hear(discordmock.Post{In: lobby, From: "900", Text: mention + ask("guild", at+"/510")})
		member.Hear(discordmock.Post{In: staff, From: "901", Roles: []string{"77"}, Text: mention + ask("roles", at+"/511")})
		member.Hear(discordmock.Post{In: thread, From: "901", Roles: []string{"77"}, Text: mention + ask("parent", at+"/521")})

		g.sayOnWhatsApp(account, "15551230001", ask(unbound, "whatsapp/"+account+"/15551230001"))
		g.sayOnWhatsApp(account, "15551230002", ask("peer", "whatsapp/"+account+"/15551230002"))
		// The accounts take turns, as their messages share sessions, in which a turn may answer several.
		slices.Sort(want)
		harness.Equal(t, "replies", g.replies(len(want)), want)
	}
}

func TestLinkedPersonKeepsOneSessionAcrossChannels(t *testing.T) {
	t.Parallel()
	g := newEveryChannel(t, `{session: {dmScope: "per-peer", identityLinks: {owner: ["telegram:1001", "slack:U0OWNER"]}}}`)
	g.start()
	app := g.slack["office"]
	g.Bot.Ask(owner, "marzipan")
	app.Push(app.DM("U0OWNER", "again"), app.DM("U0GUEST", "stranger"))

	harness.Are(t, "replies", g.replies(3),
		"slack/office/D0GUEST/ re: stranger", "slack/office/D0OWNER/ re: again", "telegram/default/1001/0 re: marzipan")
	harness.Equal(t, "linked transcript", g.Dialogue("agent:main:direct:owner"), answered("marzipan", "again"))
	harness.Equal(t, "stranger's transcript", g.Dialogue("agent:main:direct:u0guest"), answered("stranger"))
}
