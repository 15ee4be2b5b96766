package pairing

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

func open(t *testing.T, dir string) *Store {
	t.Helper()
	p, err := local.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Close() })
	return New(p.Platform().Table)
}

func hello(account ids.Account, user ids.User, event string) message.Inbound {
	return message.Inbound{
		EventID: event,
		Origin:  message.Origin{Channel: ids.Telegram, Account: account},
		Sender:  message.Sender{ID: user},
	}
}

func request(t *testing.T, s *Store, m message.Inbound, want Outcome) Request {
	t.Helper()
	r, got, err := s.Request(t.Context(), m)
	if err != nil || got != want {
		t.Fatalf("Request(%s) = outcome %d, %v; want %d", m.Key(), got, err, want)
	}
	return r
}

func checkApproved(t *testing.T, s *Store, account ids.Account, user ids.User, want bool) {
	t.Helper()
	if got, err := s.Approved(t.Context(), ids.Telegram, account, user); err != nil || got != want {
		t.Errorf("Approved(%s, %s) = %t, %v; want %t", account, user, got, err, want)
	}
}

func TestRequestApproveRevoke(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	router, command := open(t, dir), open(t, dir)
	code := request(t, router, hello("a", "7", "1"), Created).Code
	if !regexp.MustCompile(`^[A-HJ-NP-Z2-9]{8}$`).MatchString(code) {
		t.Fatalf("code = %q", code)
	}
	checkApproved(t, router, "a", "7", false)

	if _, err := command.Approve(ctx, "slack", code); !errors.Is(err, ErrUnknownCode) {
		t.Errorf("approving on another channel: %v", err)
	}
	if _, err := command.Approve(ctx, "", " "+strings.ToLower(code[:4])+"\u2013\u00a0"+code[4:]+"\u200b\n"); err != nil {
		t.Fatal(err)
	}
	checkApproved(t, router, "a", "7", true)
	checkApproved(t, router, "b", "7", false)
	checkApproved(t, router, "a", "8", false)
	if _, err := command.Approve(ctx, "", code); !errors.Is(err, ErrUnknownCode) {
		t.Errorf("approving twice: %v", err)
	}

	if err := command.Revoke(ctx, ids.Telegram, "a", "7"); err != nil {
		t.Fatal(err)
	}
	checkApproved(t, router, "a", "7", false)
	if err := command.Revoke(ctx, ids.Telegram, "a", "7"); !errors.Is(err, ErrNotApproved) {
		t.Errorf("revoking twice: %v", err)
	}
	request(t, router, hello("a", "7", "2"), Created)
}

func TestOnlyTheFirstMessageIsOwedTheCode(t *testing.T) {
	s := open(t, t.TempDir())
	first := request(t, s, hello("a", "7", "1"), Created)
	later := request(t, s, hello("a", "7", "2"), Pending)
	redelivered := request(t, s, hello("a", "7", "1"), Created)
	if diff := cmp.Diff([]Request{first, first}, []Request{later, redelivered}); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestCodesExpireAndFreeTheirPlace(t *testing.T) {
	s, now := open(t, t.TempDir()), time.Now()
	s.now = func() time.Time { return now }
	oldest := request(t, s, hello("a", "1", "1"), Created)
	now = now.Add(Lifetime - time.Minute)
	kept := request(t, s, hello("a", "2", "2"), Created)
	request(t, s, hello("a", "3", "3"), Created)
	request(t, s, hello("a", "4", "4"), Full)
	request(t, s, hello("b", "4", "4"), Created)

	now = now.Add(time.Minute)
	if _, err := s.Approve(t.Context(), "", oldest.Code); !errors.Is(err, ErrUnknownCode) {
		t.Errorf("approving after an hour: %v", err)
	}
	request(t, s, hello("a", "4", "5"), Created)
	if _, err := s.Approve(t.Context(), ids.Telegram, kept.Code); err != nil {
		t.Errorf("approving within the hour: %v", err)
	}
}

func TestAHugeNameIsCut(t *testing.T) {
	m := hello("a", "7", "1")
	m.Sender.Name = strings.Repeat("é", 1<<20)
	if got := request(t, open(t, t.TempDir()), m, Created).Sender.Name; got != strings.Repeat("é", maxNameRunes) {
		t.Errorf("the name has %d bytes", len(got))
	}
}

func TestRacingRoutersAndCommands(t *testing.T) {
	const strangers = 12
	dir, ctx := t.TempDir(), t.Context()
	stores := []*Store{open(t, dir), open(t, dir)}
	codes := make(chan string, strangers)
	var wg sync.WaitGroup
	for i := range strangers {
		wg.Go(func() {
			r, outcome, err := stores[i%2].Request(ctx, hello("a", ids.User(fmt.Sprint(i)), fmt.Sprint(i)))
			if err != nil {
				t.Error(err)
			}
			if outcome == Created {
				codes <- r.Code
			}
		})
	}
	wg.Wait()
	close(codes)
	if len(codes) != MaxPending {
		t.Fatalf("%d codes were issued, want %d", len(codes), MaxPending)
	}
	for code := range codes {
		wg.Go(func() {
			if _, err := stores[1].Approve(ctx, "", code); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	pending, approved, err := stores[0].List(ctx)
	if err != nil || len(pending) != 0 || len(approved) != MaxPending {
		t.Errorf("List = %v, %v, %v; want all %d approved", pending, approved, err, MaxPending)
	}
}
