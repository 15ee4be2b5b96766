package outbox_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// lines notes the lines that are rung for, and fails as often as it is told to.
type lines struct {
	rung     []string
	failures int
}

func (l *lines) ring(_ context.Context, owner string) error {
	if l.failures--; l.failures >= 0 {
		return platform.ErrOutage
	}
	l.rung = append(l.rung, owner)
	return nil
}

func TestOnlyWhatMayBeMissingIsSentAgain(t *testing.T) {
	account := &scripted{script: map[int]channel.Failure{2: channel.Unknown, 3: channel.Unknown, 5: channel.Permanent}}
	o, clock := open(t, account)
	bells := &lines{failures: 1}
	o.Ring = bells.ring
	say(t, o, "chat", "one\n\ntwo\n\nsix\n\nten\n\nend")
	drain(t, o, clock)
	unsent, err := outbox.ListUnsent(t.Context(), o.Platform)
	if err != nil || len(unsent) != 1 || unsent[0].To.Chat != "chat" || unsent[0].Reason != "part 4 of 5: scripted" {
		t.Fatalf("the unsent replies are %+v, %v", unsent, err)
	}

	account.sends, account.script = nil, nil
	for _, want := range []error{platform.ErrOutage, nil, platform.ErrNotFound} {
		if _, err := o.Resend(t.Context(), unsent[0].ID); !errors.Is(err, want) {
			t.Fatalf("Resend gave %v, want %v", err, want)
		}
	}
	o.Owner = bells.rung[0]
	drain(t, o, clock)
	if got := strings.Join(account.sends, " "); got != "two ten end" {
		t.Errorf("sent %q again", got)
	}
}

func TestADamagedReplyHoldsUpNoOtherAndIsKept(t *testing.T) {
	account := &scripted{}
	o, clock := open(t, account)
	damaged := map[string]string{"0": "\x00\x00", "1": `{"v":1,"spill":"spill/gone"}`}
	for sort, value := range damaged {
		testkit.Must(t, o.Platform.Table.Write(t.Context(), platform.Put(platform.Key{Partition: "outbox/owner", Sort: sort}, []byte(value))))
	}
	write, err := o.Prepare(t.Context(), outbox.Reply{Markdown: "one"})
	testkit.Must(t, err)
	testkit.Must(t, o.Platform.Table.Write(t.Context(), write, platform.Put(platform.Key{Partition: "sent/owner", Sort: write.Key.Sort}, []byte("{"))))
	drain(t, o, clock)

	unsent, err := outbox.ListUnsent(t.Context(), o.Platform)
	if err != nil || len(unsent) != len(damaged) || !slices.Equal(account.sends, []string{"one"}) {
		t.Fatalf("sent %q, and kept %+v, %v", account.sends, unsent, err)
	}
	if _, err := o.Resend(t.Context(), unsent[0].ID); !errors.Is(err, outbox.ErrUnreadable) {
		t.Errorf("Resend gave %v", err)
	}
}
