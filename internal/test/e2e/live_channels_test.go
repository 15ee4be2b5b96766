package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// liveChat is a thread on a service with streaming on.
type liveChat struct {
	*harness.Spiny
	// say writes in the thread.
	say func() message.Key
	// posts returns the ids and texts of the bot's messages there.
	posts func() (ids, texts []string)
}

func liveSlack(t *testing.T) liveChat {
	s := startSlack(t, "socket", `{streaming: "partial"}`)
	say := func() message.Key {
		e := s.app.Mention("C1", "U1", "story")
		e.Thread = "17.5"
		s.app.Push(e)
		return e.Key("default")
	}
	return liveChat{s.Spiny, say, func() (ids, texts []string) {
		for _, m := range s.app.Messages() {
			harness.Equal(t, "thread", m.Thread, "17.5")
			harness.Are(t, "pings", m.Pings)
			ids, texts = append(ids, m.TS), append(texts, m.Text)
		}
		return ids, texts
	}}
}

func liveDiscord(t *testing.T) liveChat {
	t.Parallel()
	s, bot := startDiscord(t, `{channels: {discord: {streaming: "partial"}}}`)
	s.Wait("the connection", bot.Connected)
	say := func() message.Key { return discordKey(bot.Hear(discordPost("31", "30", "story"))) }
	return liveChat{s, say, func() (ids, texts []string) {
		for _, m := range bot.Messages() {
			harness.Equal(t, "thread", m.Channel, "31")
			harness.Are(t, "pings", m.Pings)
			ids, texts = append(ids, m.ID), append(texts, m.Text)
		}
		return ids, texts
	}}
}

// waitFor returns the id of the first message that holds text.
func (c liveChat) waitFor(text string) (id string) {
	c.Wait(text, func() bool {
		ids, texts := c.posts()
		i := slices.IndexFunc(texts, func(shown string) bool { return strings.Contains(shown, text) })
		if i >= 0 {
			id = ids[i]
		}
		return i >= 0
	})
	return id
}

// onSlackAndDiscord runs test on each once "Once upon" shows, and the rest of the answer is let go.
func onSlackAndDiscord(t *testing.T, rest string, change func(*modelmock.Response), later modelmock.Response, test func(*testing.T, liveChat, message.Key, string)) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) liveChat{"slack": liveSlack, "discord": liveDiscord} {
		t.Run(name, func(t *testing.T) {
			c := start(t)
			response, finish := inTwoHalves("Once upon", rest)
			change(&response)
			c.Model.Script(response, later)
			key := c.say()
			preview := c.waitFor("Once upon")
			finish()
			test(t, c, key, preview)
		})
	}
}

func TestLiveReplyOnSlackAndDiscordResumesAfterAKill(t *testing.T) {
	stalls := func(r *modelmock.Response) { r.Ending = modelmock.Stall }
	onSlackAndDiscord(t, " a time, @everyone <!channel>.", stalls, modelmock.Text("A new story"), func(t *testing.T, c liveChat, key message.Key, preview string) {
		c.waitFor("everyone") // An edit shows that the id is stored.
		c.Kill()
		c.Start()
		c.Await(key, trace.Delivered)
		ids, texts := c.posts()
		harness.Are(t, "chat", texts, "A new story")
		harness.Are(t, "messages", ids, preview)
	})
}

func TestLiveReplyOnSlackAndDiscordGoesOnInNewMessages(t *testing.T) {
	first, second := strings.Repeat("я", 1500), strings.Repeat("ю", 1500)
	onSlackAndDiscord(t, " "+first+"\n\n"+second, func(*modelmock.Response) {}, modelmock.Text("unasked"), func(t *testing.T, c liveChat, key message.Key, preview string) {
		c.Await(key, trace.Delivered)
		ids, texts := c.posts()
		harness.Are(t, "chat", texts, "Once upon "+first, second)
		harness.Equal(t, "first message", ids[0], preview)
	})
}

func TestLiveReplyOnSlackAndDiscordIsDeletedWhenTheTurnEndsSilent(t *testing.T) {
	onSlackAndDiscord(t, "", callsATool, modelmock.Text("NO_REPLY"), func(_ *testing.T, c liveChat, _ message.Key, _ string) {
		c.Wait("the preview to go", func() bool { ids, _ := c.posts(); return len(ids) == 0 })
	})
}
