package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const sharedSession = `{session: {dmScope: "main"}}`

func TestAThrottledChatHoldsUpNoOtherInItsSession(t *testing.T) {
	t.Parallel()
	const other = 4242
	s := harness.Start(t, sharedSession)
	s.Bot.Script("sendMessage", telegrammock.Throttle(300))
	first := s.Bot.Say(owner, "one")
	failed := s.Await(first, trace.Retrying)
	s.Await(s.Bot.Say(owner, "two"), trace.Answered)

	harness.Equal(t, "another chat's reply", s.Bot.Ask(other, "hello"), "re: hello")
	harness.Contains(t, "spiny agent", s.Run("agent", "--message", "hi"), "re: hi")
	harness.Are(t, "the throttled chat", s.Bot.Texts(owner))
	harness.Equal(t, "the wait", failed.Next.Sub(failed.At).Round(time.Minute), 5*time.Minute)
	harness.Contains(t, "trace", s.Run("trace", "--message", string(first)), "Too Many Requests", "the next try is at "+failed.Next.UTC().Format(time.TimeOnly))
}

func TestAReplyOutlastsAProxysErrorPage(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	service, err := url.Parse(s.Telegram.URL())
	testkit.Must(t, err)
	var down atomic.Bool
	var turnedAway atomic.Int32
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !down.Load() {
			httputil.NewSingleHostReverseProxy(service).ServeHTTP(w, r)
			return
		}
		if strings.HasSuffix(r.URL.Path, "/sendMessage") {
			turnedAway.Add(1)
		}
		http.Error(w, "<html><h1>502 Bad Gateway</h1></html>", http.StatusBadGateway)
	}))
	t.Cleanup(proxy.Close)
	s.Configure(fmt.Sprintf(`{channels: {telegram: {apiRoot: %q}}}`, proxy.URL))
	s.Start()

	down.Store(true)
	m := s.Bot.Say(owner, "hello")
	s.Wait("two failed tries", func() bool { return len(s.Steps(m)) >= 4 })
	down.Store(false)
	s.Await(m, trace.Delivered)
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: hello")
	harness.Equal(t, "sends that the proxy might have passed on", turnedAway.Load(), 1)
}

func TestAReplyThatWasGivenUpIsListedAndSentAgain(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	parts := answerInParts(s, 3)
	s.Bot.Script("sendMessage", telegrammock.Pass(), telegrammock.Blocked())
	m := s.Bot.Say(owner, "long")
	s.Await(m, trace.Rejected)

	harness.Contains(t, "status", s.Run("status"), "1 set aside")
	listed := s.Run("dlq", "list")
	harness.Contains(t, "dlq list", listed, fmt.Sprint("telegram/default/", owner), "part 2 of 3", "blocked")
	harness.Lacks(t, "dlq list", listed, "word")
	harness.Contains(t, "dlq redrive", s.Run("dlq", "redrive"), "Replies queued to be sent again: 1.")
	s.Await(m, trace.Delivered)
	harness.Equal(t, "replies", s.Bot.Texts(owner), parts)
	harness.Are(t, "model requests", s.Asked(), "long")
	harness.Contains(t, "status", s.Run("status"), "0 set aside")
}

func TestAStopEndsTheUnsentParts(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	parts := answerInParts(s, 20)
	held, release := telegrammock.HoldAnswer()
	s.Bot.Script("sendMessage", telegrammock.Pass(), held)
	m := s.Bot.Say(owner, "long")
	s.Wait("the second part", func() bool { return len(s.Bot.Texts(owner)) == 2 })
	s.Bot.Ask(owner, "/stop")
	release()

	harness.Contains(t, "the record", s.Await(m, trace.Stopped).Reason, "after 2 of its 20 parts")
	s.Bot.Ask(owner, "next")
	harness.Are(t, "replies", s.Bot.Texts(owner), parts[0], parts[1], "Stopped.", "re: next")
}

func TestAnInvisibleAnswerCountsAsEmpty(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Answer("hello", modelmock.Text("\u200b"))
	harness.Contains(t, "the reply", s.Bot.Ask(owner, "hello"), "empty answer")
}

func TestAKeyWithMarkdownEscapesIsMasked(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{env: {STRIPE_SECRET: "sk_live_Q9X7Z5K3"}}`)
	s.Answer("hello", modelmock.Text(`It is sk\_live\_Q9X7Z5K3.`))
	harness.Equal(t, "the reply", s.Bot.Ask(owner, "hello"), "It is [redacted].")
	harness.Lacks(t, "the transcript", strings.Join(s.Dialogue(harness.DM(owner)), ""), "Q9X7")
}

func TestACommandWithoutAGatewayStaysForAReplyThatMustWait(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	s.Use("tell", modelmock.Call{Name: "message", Arguments: fmt.Sprintf(`{"channel": "telegram", "target": "%d", "message": "news"}`, owner)})
	s.Bot.Script("sendMessage", telegrammock.Throttle(2))
	s.Run("agent", "--message", "tell")
	harness.Are(t, "replies", s.Bot.Texts(owner), "news")
}
