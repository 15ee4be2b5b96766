package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const floodNotice = "You are writing faster than I can answer"

func containing(texts []string, part string) []string {
	return slices.DeleteFunc(slices.Clone(texts), func(text string) bool { return !strings.Contains(text, part) })
}

func TestFloodIsLimitedWithARecordAndOneNotice(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Answer("hang", modelmock.Hang())
	hung := s.Bot.Say(owner, "hang")
	s.Model.WaitRequests(1)
	var keys []message.Key
	for i, text := range numbered("flood %d", 110) {
		u := s.Bot.DM(owner, text)
		keys = append(keys, s.Bot.Send(u))
		if i%10 == 5 {
			s.Bot.Send(u)
		}
		if i == 103 { // neither the count nor the episode is in memory
			s.Await(keys[100], trace.Delivered)
			s.Kill()
			s.Start()
		}
	}
	harness.Equal(t, "another chat's reply", s.Bot.Ask(guest, "hello"), "re: hello")
	s.Await(keys[109], trace.Limited)
	harness.Are(t, "steps of the last that fits", s.Steps(keys[99]), trace.Routed)
	harness.Are(t, "steps of the first over the limit", s.Steps(keys[100]), trace.Limited, trace.Delivered)
	for _, key := range keys[101:] {
		harness.Are(t, "steps of a later one", s.Steps(key), trace.Limited)
	}
	harness.Contains(t, "trace", s.Run("trace", "--message", string(keys[105])), "100 messages waiting", "spiny.floodLimit")

	harness.Contains(t, "reply to /stop", s.Bot.Ask(owner, "/stop"), "Stopped", "dropped: 100")
	harness.Equal(t, "reply after the stop", s.Bot.Ask(owner, "again"), "re: again")
	harness.Are(t, "steps of the hung turn", s.Steps(hung), trace.Routed, trace.Stopped)
	harness.Equal(t, "notices", len(containing(s.Bot.Texts(owner), floodNotice)), 1)
}

func TestSenderWhoWaitsIsNeverLimited(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{spiny: {floodLimit: 1}}`)
	for i, text := range numbered("message %d", 30) {
		s.Bot.Say(owner, text)
		s.Bot.WaitMessages(2*i + 1)
		s.Bot.Say(owner, "/whoami")
		s.Bot.WaitMessages(2*i + 2)
	}
	harness.Equal(t, "answers", containing(s.Bot.Texts(owner), "re: "), numbered("re: message %d", 30))
	harness.Are(t, "notices", containing(s.Bot.Texts(owner), floodNotice))
}

func TestOthersInASessionGoBeforeAFlood(t *testing.T) {
	t.Parallel()
	const (
		sharedMain = `{session: {dmScope: "main"}}`
		openGroup  = `{channels: {telegram: {groups: {"*": {requireMention: false}}}}}`
	)
	for name, c := range map[string]struct {
		fragments []string
		group     bool
		flood     int
		// after is what the model is asked once the other person has had their turn.
		after []string
	}{
		"group":        {[]string{openGroup}, true, 75, numbered("flood %d", 70)},
		"main session": {[]string{sharedMain, harness.DefaultQueue}, false, 75, []string{"flood 20", "flood 40", "flood 60", "flood 70"}},
		"capped group": {[]string{openGroup, `{messages: {queue: {cap: 3, drop: "new"}}}`}, true, 30, numbered("flood %d", 3)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t, append(c.fragments, `{spiny: {floodLimit: 70}}`)...)
			say := s.Bot.Say
			if c.group {
				say = func(user int64, text string) message.Key { return s.Bot.Send(s.Bot.Group(team, user, text)) }
			}
			release := s.Hold("first")
			say(stranger, "first")
			s.Model.WaitRequests(1)
			var last message.Key
			for _, text := range numbered("flood %d", c.flood) {
				last = say(stranger, text)
			}
			s.Wait("the flood to be routed", func() bool { return len(s.Steps(last)) > 0 })
			other := say(guest, "other")
			s.Await(other, trace.Routed)
			release()
			s.Model.WaitRequests(2 + len(c.after))
			s.Await(other, trace.Delivered)
			harness.Equal(t, "turns", s.Asked(), append([]string{"first", "other"}, c.after...))
		})
	}
}

func TestCapDropsFromWhoeverHasTheMostWaiting(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{messages: {queue: {cap: 3}}, channels: {telegram: {groups: {"*": {requireMention: false}}}}}`)
	release := s.Hold("first")
	s.Bot.Send(s.Bot.Group(team, stranger, "first"))
	s.Model.WaitRequests(1)
	last := s.Bot.Send(s.Bot.Group(team, guest, "other"))
	for _, text := range numbered("flood %d", 10) {
		last = s.Bot.Send(s.Bot.Group(team, stranger, text))
	}
	s.Await(last, trace.Routed)
	release()
	s.Await(last, trace.Delivered)
	harness.Are(t, "turns", s.Asked(), "first", "other", "flood 9", "flood 10")
}

func TestThrottledNoticesHoldUpNoMessageAndNoStop(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{spiny: {floodLimit: 5}, commands: {ownerAllowFrom: ["1001"]},
		channels: {telegram: {groups: {"*": {requireMention: false}}}}}`)
	inGroup := func(user int64, text string) message.Key { return s.Bot.Send(s.Bot.Group(team, user, text)) }
	s.Answer("hang", modelmock.Hang())
	hung := inGroup(owner, "hang")
	s.Model.WaitRequests(1)
	s.Bot.Script("sendMessage", telegrammock.Throttle(3600))
	var commands []message.Key
	for range 8 {
		commands = append(commands, inGroup(owner, "/whoami"))
	}
	s.Await(inGroup(guest, "/whoami"), trace.Delivered)
	s.Await(inGroup(owner, "/stop"), trace.Delivered)
	s.Await(hung, trace.Stopped)
	s.Await(inGroup(guest, "hello"), trace.Delivered)

	for i, key := range commands {
		want := []trace.Step{map[bool]trace.Step{true: trace.Command, false: trace.Limited}[i < 5]}
		if i == 0 {
			want = append(want, trace.Retrying)
		}
		harness.Equal(t, "steps of a command", s.Steps(key), want)
	}
	texts := s.Bot.Texts(team)
	if len(texts) != 3 {
		t.Fatalf("want three posts, got %q", texts)
	}
	harness.Contains(t, "the guest's notice", texts[0], "1002")
	harness.Are(t, "later posts", texts[1:], "Stopped.", "re: hello")
}

func TestFloodOfStrangersGetsThreeNotices(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{spiny: {floodLimit: 2}, channels: {telegram: {dmPolicy: "pairing", allowFrom: ["1001"]}}}`)
	var keys []message.Key
	for i := range int64(60) {
		keys = append(keys, s.Bot.Say(5000+i%10, "let me in"))
	}
	harness.Equal(t, "the owner's reply", s.Bot.Ask(owner, "hello"), "re: hello")
	for _, key := range keys {
		s.Await(key, trace.Refused)
	}
	harness.Equal(t, "posts", len(s.Bot.WaitMessages(4)), 4)
}
