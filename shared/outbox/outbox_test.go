package outbox_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// scripted fails the sends that its script names, by their number from 1, and notes them all.
type scripted struct {
	script     map[int]channel.Failure
	idempotent bool
	sends      []string
}

func (s *scripted) Find(ids.Channel, ids.Account) (channel.Account, bool) { return s, true }

func (s *scripted) Abilities() channel.Abilities {
	return channel.Abilities{Format: markup.Format{Dialect: markup.TelegramHTML, Limit: 4}, Idempotent: s.idempotent}
}

func (s *scripted) Send(_ context.Context, _ message.Address, part channel.Part) error {
	s.sends = append(s.sends, strings.TrimSpace(part.Text))
	if failure, ok := s.script[len(s.sends)]; ok {
		return &channel.SendError{Failure: failure, RetryAfter: time.Hour, Reason: "scripted"}
	}
	return nil
}

func open(t *testing.T, account *scripted) (outbox.Outbox, *testkit.Clock) {
	p, clock := testkit.Platform(t), new(testkit.Clock)
	return outbox.Outbox{
		Owner: "owner", Platform: p, Accounts: account,
		Log: slog.New(slog.DiscardHandler), Now: clock.Now,
	}, clock
}

func say(t *testing.T, o outbox.Outbox, chat ids.Chat, text string) {
	t.Helper()
	write, err := o.Prepare(t.Context(), outbox.Reply{To: message.Address{Chat: chat}, Markdown: text, About: "m"})
	testkit.Must(t, err)
	testkit.Must(t, o.Platform.Table.Write(t.Context(), write))
}

func drain(t *testing.T, o outbox.Outbox, clock *testkit.Clock) {
	t.Helper()
	for {
		wait, err := o.Flush(t.Context())
		testkit.Must(t, err)
		if wait == 0 {
			return
		}
		clock.Advance(wait)
	}
}

func TestFailuresOfTheSecondChunk(t *testing.T) {
	type script = map[int]channel.Failure
	const two = "<b>two</b> "
	down := script{}
	for n := 2; n < 100; n++ {
		down[n] = channel.Temporary
	}
	for name, c := range map[string]struct {
		account scripted
		sends   string
		end     trace.Step
	}{
		"none":                    {scripted{}, "one " + two + "end", trace.Delivered},
		"throttled":               {scripted{script: script{2: channel.Throttled}}, "one " + two + two + "end", trace.Delivered},
		"bad markup":              {scripted{script: script{2: channel.BadMarkup}}, "one " + two + "two end", trace.Delivered},
		"permanent":               {scripted{script: script{2: channel.Permanent}}, "one " + two, trace.Rejected},
		"unknown twice":           {scripted{script: script{2: channel.Unknown, 3: channel.Unknown}}, "one " + two + two + "end", trace.Unconfirmed},
		"unknown, but idempotent": {scripted{script: script{2: channel.Unknown, 3: channel.Unknown}, idempotent: true}, "one " + two + two + two + "end", trace.Delivered},
		"down for good":           {scripted{script: down}, "one " + strings.Repeat(two, 6), trace.Expired},
	} {
		t.Run(name, func(t *testing.T) {
			o, clock := open(t, &c.account)
			start := clock.Now()
			say(t, o, "chat", "one\n\n**two**\n\nend")
			drain(t, o, clock)
			drain(t, o, clock)
			if got := strings.Join(c.account.sends, " "); got != strings.TrimSpace(c.sends) {
				t.Errorf("sent %q, want %q", got, c.sends)
			}
			var ends []trace.Step
			for record, err := range trace.Newest(t.Context(), o.Platform, start, clock.Now(), "") {
				if err != nil {
					t.Fatal(err)
				}
				ends = append(ends, record.Step)
			}
			if len(ends) != 1 || ends[0] != c.end {
				t.Errorf("recorded %v, want one %s", ends, c.end)
			}
		})
	}
}

func TestAWaitingChatKeepsItsOrderAndHoldsUpNoOther(t *testing.T) {
	account := &scripted{script: map[int]channel.Failure{1: channel.Throttled}}
	o, clock := open(t, account)
	say(t, o, "a", "a1")
	say(t, o, "a", "a2")
	say(t, o, "b", "b1")
	drain(t, o, clock)
	if got, want := strings.Join(account.sends, " "), "a1 b1 a1 a2"; got != want {
		t.Errorf("sent %q, want %q", got, want)
	}
}
