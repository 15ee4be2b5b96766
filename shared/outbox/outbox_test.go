package outbox_test

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// scripted fails the sends that its script names, by their number from 1, and notes them all.
type scripted struct {
	script     map[int]channel.Failure
	idempotent bool
	limit      int
	sends      []string
}

func (s *scripted) Find(ids.Channel, ids.Account) (channel.Account, bool) { return s, true }

func (s *scripted) Abilities() channel.Abilities {
	return channel.Abilities{Format: markup.Format{Dialect: markup.TelegramHTML, Limit: cmp.Or(s.limit, 4)}, Idempotent: s.idempotent}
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
		retries int
	}{
		"none":                    {scripted{}, "one " + two + "end", trace.Delivered, 0},
		"throttled":               {scripted{script: script{2: channel.Throttled}}, "one " + two + two + "end", trace.Delivered, 1},
		"bad markup":              {scripted{script: script{2: channel.BadMarkup}}, "one " + two + "two end", trace.Delivered, 0},
		"permanent":               {scripted{script: script{2: channel.Permanent}}, "one " + two, trace.Rejected, 0},
		"unknown twice":           {scripted{script: script{2: channel.Unknown, 3: channel.Unknown}}, "one " + two + two + "end", trace.Unconfirmed, 1},
		"unknown, but idempotent": {scripted{script: script{2: channel.Unknown, 3: channel.Unknown}, idempotent: true}, "one " + two + two + two + "end", trace.Delivered, 2},
		"down for good":           {scripted{script: down}, "one " + strings.Repeat(two, 6), trace.Expired, 6},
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
			retries := 0
			for record, err := range trace.Newest(t.Context(), o.Platform, start, clock.Now(), "") {
				if err != nil {
					t.Fatal(err)
				}
				if record.Step != trace.Retrying {
					ends = append(ends, record.Step)
				} else if retries++; !record.Next.After(record.At) || record.Reason != "part 2 of 3: scripted" {
					t.Errorf("a failed try is recorded as %+v", record)
				}
			}
			if retries != c.retries {
				t.Errorf("recorded %d failed tries, want %d", retries, c.retries)
			}
			if unsent, err := outbox.ListUnsent(t.Context(), o.Platform); err != nil || (len(unsent) == 0) != (c.end == trace.Delivered) {
				t.Errorf("the unsent replies are %+v, %v", unsent, err)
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

func TestOrderSurvivesAClockThatStepsBack(t *testing.T) {
	account := &scripted{}
	o, clock := open(t, account)
	for _, text := range []string{"a1", "a2", "a3"} {
		say(t, o, "a", text)
		clock.Advance(-time.Minute)
	}
	drain(t, o, clock)
	if got := strings.Join(account.sends, " "); got != "a1 a2 a3" {
		t.Errorf("sent %q", got)
	}
}

func TestALongReplyIsCutAndSaysSo(t *testing.T) {
	for words, cut := range map[int]bool{outbox.MaxParts: false, outbox.MaxParts + 1: true, 1336: true} {
		account := &scripted{limit: 200}
		o, clock := open(t, account)
		say(t, o, "a", strings.Repeat(strings.Repeat("x", 150)+" ", words))
		drain(t, o, clock)
		last := account.sends[len(account.sends)-1]
		if len(account.sends) != outbox.MaxParts || strings.Contains(last, fmt.Sprintf("would take %d messages", words)) != cut {
			t.Errorf("%d parts were sent as %d, the last %q", words, len(account.sends), last)
		}
	}
}

func TestAReplyThatShowsNothingIsNotRecordedAsDelivered(t *testing.T) {
	o, clock := open(t, &scripted{})
	start := clock.Now()
	say(t, o, "a", "\u200b")
	drain(t, o, clock)
	var steps []trace.Step
	for record, err := range trace.Newest(t.Context(), o.Platform, start, clock.Now(), "") {
		testkit.Must(t, err)
		steps = append(steps, record.Step)
	}
	if !slices.Equal(steps, []trace.Step{trace.Silent}) {
		t.Errorf("recorded %v", steps)
	}
}

// lateAccounts has no account until it is given one, like a worker whose config is behind.
type lateAccounts struct{ account *scripted }

func (l *lateAccounts) Find(ids.Channel, ids.Account) (channel.Account, bool) {
	if l.account == nil {
		return nil, false
	}
	return l.account, true
}

func TestAnUnknownAccountIsAwaitedWhileItMayBeNew(t *testing.T) {
	for _, arrives := range []bool{true, false} {
		account, accounts := &scripted{}, &lateAccounts{}
		o, clock := open(t, account)
		o.Accounts = accounts
		write, err := o.Prepare(t.Context(), outbox.Reply{To: message.Address{Channel: ids.Telegram}, Markdown: "**a**"})
		testkit.Must(t, err)
		testkit.Must(t, o.Platform.Table.Write(t.Context(), write))
		if wait, err := o.Flush(t.Context()); err != nil || wait == 0 {
			t.Fatalf("Flush gave %s, %v; want a wait", wait, err)
		}
		if arrives {
			accounts.account = account
		}
		drain(t, o, clock)
		unsent, err := outbox.CountUnsent(t.Context(), o.Platform)
		testkit.Must(t, err)
		if sent := slices.Equal(account.sends, []string{"<b>a</b>"}); sent != arrives || (unsent == 0) != arrives {
			t.Errorf("the account arrives: %t; sent %q, and %d replies are given up", arrives, account.sends, unsent)
		}
	}
}

// freeFence is the lease of a session that nobody else wants.
type freeFence struct{ platform.Table }

func (freeFence) Hold(context.Context) error { return nil }

func TestAStopEndsTheEarlierRepliesOfItsOwnChat(t *testing.T) {
	throttled := map[int]channel.Failure{1: channel.Throttled, 2: channel.Throttled, 3: channel.Throttled}
	for want, stops := range map[string][]message.Address{
		"a1 b1 c1 a2": nil,
		"c1 a2":       {{Chat: "a"}, {Chat: "b"}},
		"a2":          {{}, {Chat: "a"}},
	} {
		account := &scripted{script: throttled}
		o, clock := open(t, account)
		o.Fence = freeFence{o.Platform.Table}
		for _, chat := range []ids.Chat{"a", "b", "c"} {
			say(t, o, chat, string(chat)+"1")
		}
		_, err := o.Flush(t.Context())
		testkit.Must(t, err)
		for _, chat := range stops {
			o.Stops++
			testkit.Must(t, o.Platform.Table.Write(t.Context(), o.Stop(chat, o.Stops)))
		}
		say(t, o, "a", "a2")
		clock.Advance(2 * time.Hour)
		drain(t, o, clock)
		if got := strings.Join(account.sends[len(throttled):], " "); got != want {
			t.Errorf("after the stops %v, sent %q, want %q", stops, got, want)
		}
	}
}

func TestNoMarkdownShowsAKey(t *testing.T) {
	for _, markdown := range []string{"sk_live_[Q9X7](https://a.test)Z5K3", "sk&#0137;live_Q9X7Z5K3", "sk_live_[Q9](https://a.test)[X7](https://b.test)Z5K3"} {
		account := &scripted{limit: 100}
		o, clock := open(t, account)
		o.Redactor = secret.NewRedactor(secret.New("sk_live_Q9X7Z5K3"))
		say(t, o, "a", "It is "+markdown+".")
		drain(t, o, clock)
		if got := strings.Join(account.sends, ""); got != "It is [redacted]." {
			t.Errorf("%q was sent as %q", markdown, got)
		}
	}
}
