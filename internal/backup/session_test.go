package backup

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const chat ids.Session = "agent:main:main"

// mailOfText names a message by its text. Its time follows the alphabet.
func mailOfText(text string) session.Mail {
	mail := session.Mail{Message: message.Inbound{EventID: text, Text: text, ReceivedAt: time.Unix(int64(text[0]), 0).UTC()}}
	if strings.HasSuffix(text, "/new") {
		mail.Order, mail.Message.Text = session.OrderReset, ""
	}
	return mail
}

func asking(text string) session.Step {
	mail := mailOfText(text)
	return session.Step{Mail: &mail, Event: transcript.Event{Role: transcript.User, Content: text, Source: mail.Message.Key(), Timestamp: mail.Message.ReceivedAt}}
}

var (
	answering = session.Step{Event: transcript.Event{Role: transcript.Assistant, Content: "answer"}}
	calling   = session.Step{Event: transcript.Event{Role: transcript.Assistant, Calls: []transcript.ToolCall{{ID: "1", Name: "read"}}}}
)

// stored is a session, with each of its pieces at any age.
type stored struct {
	turns   int
	turn    session.Turn
	journal []session.Step
	mail    []string
	// parts holds the messages of each part's turns. The head names the first.
	parts [][]string
}

func (s stored) write(t *testing.T, p platform.Platform) {
	ctx, first := t.Context(), transcript.First(chat, "one")
	testkit.Must(t, p.Table.Write(ctx, platform.Put(headKey(chat), codec.Marshal(session.State{Transcript: first, Turns: s.turns, Turn: s.turn}))))
	for n, step := range s.journal {
		value, err := codec.Encode(ctx, p.Blobs, step)
		testkit.Must(t, err)
		testkit.Must(t, p.Table.Write(ctx, platform.Put(platform.Key{Partition: journals + string(chat), Sort: fmt.Sprintf("%012d", n)}, value)))
	}
	for _, text := range s.mail {
		testkit.Must(t, session.NewStore(p, time.Now).Post(ctx, chat, mailOfText(text)))
	}
	turn := 0
	for n, texts := range s.parts {
		ref := first
		ref.Part += n
		part, err := transcript.Load(ctx, p.Blobs, chat, ref)
		testkit.Must(t, err)
		for _, text := range texts {
			turn++
			testkit.Must(t, part.Append(ctx, turn, []transcript.Event{asking(text).Event, answering.Event}))
		}
	}
}

// standing is what matters of a restored session.
type standing struct {
	Turns, Steps, Part int
	// InHand holds the first letter of each message in the journal and the mailbox.
	InHand string
	Untold bool
}

func standingIn(t *testing.T, p platform.Platform) standing {
	sessions := session.NewStore(p, time.Now)
	state, err := sessions.State(t.Context(), chat)
	testkit.Must(t, err)
	got := standing{Turns: state.Turns, Steps: state.Turn.Steps, Part: state.Transcript.Part, Untold: state.Untold}
	mail, err := sessions.InHand(t.Context(), chat)
	testkit.Must(t, err)
	for _, m := range mail {
		got.InHand += m.Message.EventID[:1]
	}
	return got
}

func TestRestoreReconcilesATornSession(t *testing.T) {
	open, ended, large := session.Turn{Steps: 1}, session.Turn{Steps: 2, Result: session.Answered}, "b"+strings.Repeat(" long", 8000)
	for name, c := range map[string]struct {
		saved stored
		want  standing
	}{
		"a turn under way":         {stored{2, open, []session.Step{asking("b")}, []string{"c"}, [][]string{{"a"}}}, standing{2, 1, 1, "bc", false}},
		"a turn left to close":     {stored{2, ended, []session.Step{asking("b"), answering}, nil, [][]string{{"a", "b"}}}, standing{2, 2, 1, "b", false}},
		"no journal, turn over":    {stored{2, open, nil, nil, [][]string{{"a", "b"}}}, standing{2, 0, 1, "", false}},
		"no journal, mail waits":   {stored{2, open, nil, []string{"b"}, [][]string{{"a"}}}, standing{2, 0, 1, "b", false}},
		"no journal, message lost": {stored{2, open, nil, nil, [][]string{{"a"}}}, standing{2, 0, 1, "", true}},
		"an earlier journal":       {stored{2, open, []session.Step{asking("a")}, []string{"b"}, [][]string{{"a"}}}, standing{2, 0, 1, "b", false}},
		"a shorter journal":        {stored{2, session.Turn{Steps: 3}, []session.Step{asking("b"), calling}, nil, [][]string{{"a"}}}, standing{2, 2, 1, "b", false}},
		"a later journal":          {stored{1, session.Turn{}, []session.Step{asking("b"), answering}, []string{"b"}, [][]string{{"a"}}}, standing{2, 1, 1, "b", false}},
		"a newer transcript":       {stored{1, session.Turn{}, nil, []string{large, "d"}, [][]string{{"a", large, "c"}}}, standing{3, 0, 1, "d", false}},
		"a later part":             {stored{1, open, []session.Step{asking("a")}, []string{"b"}, [][]string{{"a", "b"}, {"c"}}}, standing{3, 0, 2, "", false}},
		"a reset that is over":     {stored{1, session.Turn{}, nil, []string{"a/new"}, [][]string{{"b"}}}, standing{1, 0, 1, "", false}},
		"a reset that waits":       {stored{1, session.Turn{}, nil, []string{"c/new"}, [][]string{{"b"}}}, standing{1, 0, 1, "c", false}},
	} {
		t.Run(name, func(t *testing.T) {
			from, _ := install(t)
			to, _ := install(t)
			c.saved.write(t, from.Platform)
			archive := save(t, from, false)
			for range 2 { // What the first has mended is no conflict for the second.
				_, err := Restore(t.Context(), to, archive, Options{})
				testkit.Must(t, err)
			}
			if diff := cmp.Diff(c.want, standingIn(t, to.Platform)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestForcedRestoreTakesASessionBackAndKeepsWhatIsOwed(t *testing.T) {
	ctx := t.Context()
	from, _ := install(t)
	to, _ := install(t)
	stored{turns: 1, mail: []string{"b"}, parts: [][]string{{"a"}}}.write(t, from.Platform)
	sessions := session.NewStore(to.Platform, time.Now)
	stored{4, session.Turn{Steps: 2}, []session.Step{asking("d"), calling}, []string{"e", "f"}, [][]string{{"a", "b"}, {"c"}}}.write(t, to.Platform)
	archive := save(t, from, false)

	if _, err := Restore(ctx, to, archive, Options{}); err == nil || !strings.Contains(err.Error(), "one.00002.jsonl") {
		t.Fatalf("without --force, got %v", err)
	}
	for range 2 {
		_, err := Restore(ctx, to, archive, Options{Force: true})
		testkit.Must(t, err)
		if diff := cmp.Diff(standing{1, 0, 1, "bdef", false}, standingIn(t, to.Platform)); diff != "" {
			t.Error(diff)
		}
	}
	files, err := to.Platform.Blobs.List(ctx, "agents/main/")
	testkit.Must(t, err)
	if len(files) != 2 || !strings.HasPrefix(files[0].Key, "agents/main/archive/replaced-") {
		t.Errorf("the files are %+v, want the later part in the archive", files)
	}
	_, lease, err := sessions.Claim(ctx, chat)
	testkit.Must(t, err)
	testkit.Must(t, lease.Begin(ctx, []session.Step{asking("b")}))
	if turn := lease.State().Turns; turn != 5 {
		t.Errorf("the next turn has the number %d, want one that no call's key has", turn)
	}
}

func TestASessionThatNeverRestsDoesNotHoldUpTheBackup(t *testing.T) {
	from, _ := install(t)
	to, _ := install(t)
	stored{turns: 1, mail: []string{"b"}, parts: [][]string{{"a"}}}.write(t, from.Platform)
	sessions, reads := session.NewStore(from.Platform, time.Now), 0
	from.Platform = testkit.Intercept(from.Platform, func(ctx context.Context, _ []platform.Write, call func() error) error {
		reads++
		testkit.Must(t, sessions.Amend(ctx, chat, func(*session.State) error { return nil }))
		return call()
	})
	_, err := Restore(t.Context(), to, save(t, from, false), Options{})
	testkit.Must(t, err)
	if got := standingIn(t, to.Platform); got.InHand != "b" || reads < maxReadings*len(downstream) {
		t.Errorf("restored %+v after %d reads", got, reads)
	}
}

func TestADamagedHeadIsSavedAsItIs(t *testing.T) {
	from, _ := install(t)
	to, _ := install(t)
	testkit.Must(t, from.Platform.Table.Write(t.Context(), platform.Put(headKey(chat), []byte("{"))))
	result, err := Restore(t.Context(), to, save(t, from, false), Options{})
	testkit.Must(t, err)
	if head, err := to.Platform.Table.Get(t.Context(), headKey(chat)); err != nil || !bytes.Equal(head.Value, []byte("{")) || result.Rung != 1 {
		t.Errorf("got %q, %v and %d bells, want the head as it was and a bell for its runner", head.Value, err, result.Rung)
	}
}

func TestABackupRemovesOnlyAbandonedDrafts(t *testing.T) {
	from, _ := install(t)
	dir := t.TempDir()
	for _, name := range []string{draftPrefix + "1", draftPrefix + "2", draftPrefix + "notes"} {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte("half"), fileMode))
	}
	inUse, err := os.Open(filepath.Join(dir, draftPrefix+"2"))
	testkit.Must(t, err)
	defer inUse.Close()
	lock(inUse)
	_, err = Create(t.Context(), from, filepath.Join(dir, "backup.tar.gz"), false)
	testkit.Must(t, err)
	left, err := filepath.Glob(filepath.Join(dir, "*"))
	testkit.Must(t, err)
	for i := range left {
		left[i] = filepath.Base(left[i])
	}
	if diff := cmp.Diff([]string{draftPrefix + "2", draftPrefix + "notes", "backup.tar.gz"}, left); diff != "" {
		t.Error(diff)
	}
}
