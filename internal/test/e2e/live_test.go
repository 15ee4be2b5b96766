package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	streaming = `{channels: {telegram: {streaming: "partial"}}}`
	// previewTime is more than a preview needs to appear. A slow machine cannot fail a test by it.
	previewTime = 2 * time.Second
)

// inTwoHalves is an answer that stops after its first half until finish is called.
func inTwoHalves(first, second string) (response modelmock.Response, finish func()) {
	gate := make(chan struct{})
	response = modelmock.Text(first, second)
	response.Gates = map[int]<-chan struct{}{1: gate}
	return response, func() { close(gate) }
}

// previewed is a turn whose answer has shown its first words.
type previewed struct {
	*harness.Spiny
	t      *testing.T
	key    message.Key
	id     int
	finish func()
}

func startPreview(t *testing.T, rest string, change func(*modelmock.Response), later ...modelmock.Response) previewed {
	t.Helper()
	t.Parallel()
	s := harness.Start(t, streaming)
	response, finish := inTwoHalves("Once upon", rest)
	if change != nil {
		change(&response)
	}
	s.Model.Script(append([]modelmock.Response{response}, later...)...)
	key := s.Bot.Say(owner, "story")
	return previewed{s, t, key, s.Bot.WaitText("Once upon").ID, finish}
}

// wantBecomes checks that the preview ends as the whole reply.
func (p previewed) wantBecomes(text string) {
	p.t.Helper()
	p.Await(p.key, trace.Delivered)
	harness.Are(p.t, "chat", p.Bot.Texts(owner), text)
	harness.Equal(p.t, "message", p.Bot.Messages()[0].ID, p.id)
}

func TestLiveReplyGrowsInOneMessage(t *testing.T) {
	end := make(chan struct{})
	p := startPreview(t, " a **time**", func(r *modelmock.Response) { r.Deltas, r.Gates[2] = append(r.Deltas, ""), end })
	p.Bot.Script("editMessageText", telegrammock.Throttle(3))
	throttled := time.Now()
	p.finish()
	p.Bot.WaitText("a time")
	if waited := time.Since(throttled); waited < 3*time.Second {
		t.Errorf("edited again after %v, though told to wait 3s", waited)
	}
	close(end) // The last edit changes nothing.
	p.wantBecomes("Once upon a time")
}

func TestLiveReplyResumesAfterAKill(t *testing.T) {
	p := startPreview(t, " a time", func(r *modelmock.Response) { r.Ending = modelmock.Stall }, modelmock.Text("A new story"))
	p.finish()
	p.Bot.WaitText("a time") // An edit shows that the id is stored.
	p.Kill()
	p.Start()
	p.wantBecomes("A new story")
	harness.Equal(t, "next reply", p.Bot.Ask(owner, "more")[:5], "echo:")
	harness.Equal(t, "messages", len(p.Bot.Messages()), 2)
}

func TestLiveReplySurvivesARetry(t *testing.T) {
	p := startPreview(t, "", func(r *modelmock.Response) { r.Ending = modelmock.Drop }, modelmock.Text("Second try"))
	p.finish()
	p.wantBecomes("Second try")
}

func TestLiveReplyGivesWayToAFailure(t *testing.T) {
	p := startPreview(t, "", callsATool, modelmock.Response{})
	p.finish()
	p.wantBecomes("⚠️ The model returned an empty answer. Try again.")
}

func callsATool(r *modelmock.Response) {
	r.Calls = []modelmock.Call{{Name: "read", Arguments: `{"path":"AGENTS.md"}`}}
}

func TestLiveReplyIsDeletedWhenTheTurnEndsSilent(t *testing.T) {
	p := startPreview(t, "", callsATool, modelmock.Text("NO_REPLY"))
	p.Bot.Script("deleteMessage", telegrammock.ServerError())
	p.finish()
	p.Bot.Wait("the preview to go", func() bool { return len(p.Bot.Messages()) == 0 })
}

func TestLiveReplyIsDeletedByStop(t *testing.T) {
	p := startPreview(t, "", nil)
	p.Bot.Say(owner, "/stop")
	p.Bot.Wait("the preview to go", func() bool {
		return !slices.ContainsFunc(p.Bot.Messages(), func(m telegrammock.Message) bool { return m.ID == p.id })
	})
}

func TestLiveReplyThatWasDeletedIsSentAnew(t *testing.T) {
	p := startPreview(t, " a time", nil)
	p.Bot.Remove(p.id)
	p.finish()
	p.Await(p.key, trace.Delivered)
	harness.Are(t, "chat", p.Bot.Texts(owner), "Once upon a time")
}

func TestLiveReplyGoesOnInNewMessages(t *testing.T) {
	first, second := strings.Repeat("a", 3000), strings.Repeat("b", 3000)
	p := startPreview(t, " "+first+"\n\n"+second, nil)
	p.finish()
	p.Await(p.key, trace.Delivered)
	harness.Are(t, "chat", p.Bot.Texts(owner), "Once upon "+first, second)
}

func TestLiveReplyHoldsBackAnArrivingSecret(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, streaming)
	response, finish := inTwoHalves("The key is "+modelmock.Key[:12], modelmock.Key[12:]+", I think")
	s.Answer("key", response)
	m := s.Bot.Say(owner, "key")
	harness.Equal(t, "preview", s.Bot.WaitText("The key").Text, "The key is")
	finish()
	s.Await(m, trace.Delivered)
	harness.Lacks(t, "reply", s.Bot.WaitText("I think").Text, modelmock.Key[:12])
}

func TestLiveRepliesNeverShowASilentToken(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, streaming)
	for i, split := range [][2]string{{"NO", "_REPLY"}, {"HEART", "BEAT_OK"}, {"NO_REPLY", "\n"}, {"ANNOUNCE_", "SKIP"}, {"**REPLY_S", "KIP**\n"}} {
		response, finish := inTwoHalves(split[0], split[1])
		s.Answer(fmt.Sprint("check ", i), response)
		m := s.Bot.Say(owner, fmt.Sprint("check ", i))
		s.Model.WaitRequests(i + 1)
		time.Sleep(previewTime)
		finish()
		s.Await(m, trace.Silent)
	}
	s.Answer("check again", modelmock.Text("HEART", " rate alert"))
	s.Bot.Ask(owner, "check again")
	harness.Are(t, "chat", s.Bot.Texts(owner), "HEART rate alert")
	harness.Equal(t, "posts", s.Bot.Calls("sendMessage"), 1)
}

func TestLiveReplyWaitsForEarlierReplies(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, streaming)
	response, finish := inTwoHalves("Once upon", " a time")
	s.Answer("story", response)
	s.Bot.Script("sendMessage", telegrammock.Throttle(8))
	s.Bot.Say(owner, "first")
	s.Bot.WaitCalls("sendMessage", 1)
	m := s.Bot.Say(owner, "story")
	s.Model.WaitRequests(2)
	time.Sleep(previewTime)
	finish()
	s.Await(m, trace.Delivered)
	harness.Are(t, "chat", s.Bot.Texts(owner), "re: first", "Once upon a time")
}

func TestLiveRepliesAreOffByDefault(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	response, finish := inTwoHalves("Once upon", " a time")
	s.Answer("story", response)
	m := s.Bot.Say(owner, "story")
	s.Model.WaitRequests(1)
	time.Sleep(previewTime)
	harness.Are(t, "chat in mid-answer", s.Bot.Texts(owner))
	finish()
	s.Await(m, trace.Delivered)
}
