package simulation

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// trouble is a way in which the chat service fails for a while.
type trouble struct {
	name  string
	lasts time.Duration
	// everyCall strikes the whole service. Otherwise only the sends to the owner's chat fail.
	everyCall bool
	// passesOn lets the service carry out a call whose answer is then lost or replaced.
	passesOn bool
	// status and body are the answer. Without a status the connection breaks, or hangs if asked to.
	status int
	body   string
	hangs  bool

	// shows is the most times that the chat may see one part, and late how long after the trouble
	// its last reply may come.
	shows int
	late  time.Duration
	// givenUp says that the owner must send the first reply again.
	givenUp bool
}

const errorPage = "<html><h1>Something between has failed</h1></html>"

func retryAfter(seconds int) string {
	return fmt.Sprintf(`{"ok":false,"error_code":429,"description":"Too Many Requests","parameters":{"retry_after":%d}}`, seconds)
}

var troubles = []trouble{
	{name: "long-throttle", lasts: time.Minute, status: 429, body: retryAfter(300), shows: 1, late: 5 * time.Minute},
	{name: "short-throttles", lasts: 5 * time.Minute, status: 429, body: retryAfter(1), shows: 1, late: 2 * time.Minute},
	{name: "brief-502", lasts: 3 * time.Second, everyCall: true, status: 502, body: errorPage, shows: 1, late: 25 * time.Second},
	{name: "502-for-sends", lasts: 20 * time.Second, status: 502, body: errorPage, shows: 1, late: 75 * time.Second},
	{name: "502-for-hours", lasts: 2 * time.Hour, everyCall: true, passesOn: true, status: 502, body: errorPage, shows: 2, late: 2 * time.Minute},
	{name: "502-after-each-send", lasts: 10 * time.Minute, passesOn: true, status: 502, body: errorPage, shows: 6, late: 15 * time.Minute},
	{name: "403-page", lasts: 10 * time.Minute, everyCall: true, status: 403, body: errorPage, shows: 1, late: 2 * time.Minute},
	{name: "portal", lasts: 10 * time.Minute, everyCall: true, status: 200, body: errorPage, shows: 1, late: 2 * time.Minute},
	{name: "broken-connections", lasts: 10 * time.Minute, everyCall: true, shows: 1, late: 2 * time.Minute},
	{name: "hanging-send", lasts: 15 * time.Second, hangs: true, shows: 1, late: time.Minute},
	{name: "bad-token", lasts: 2 * time.Second, status: 401, body: `{"ok":false,"error_code":401,"description":"Unauthorized"}`, shows: 1, late: 2 * time.Minute, givenUp: true},
}

// troubledNetwork plays a trouble from the first send to the owner.
type troubledNetwork struct {
	network
	trouble
	began time.Time
}

func (n *troubledNetwork) RoundTrip(r *http.Request) (*http.Response, error) {
	var body []byte
	if r.Body != nil {
		body, _ = io.ReadAll(r.Body) // It is in memory.
	}
	r = r.Clone(r.Context())
	r.Body = io.NopCloser(bytes.NewReader(body))
	isSend := path.Base(r.URL.Path) == "sendMessage"
	toOwner := isSend && bytes.Contains(body, fmt.Appendf(nil, `"chat_id":%d`, owner))
	if toOwner && n.began.IsZero() {
		n.began = time.Now()
	}
	if r.URL.Host != telegramHost || !toOwner && !n.everyCall || time.Since(n.began) >= n.lasts {
		return n.network.RoundTrip(r)
	}
	if n.passesOn {
		posts := len(n.w.posts)
		if response, err := n.network.RoundTrip(r); err == nil {
			_ = response.Body.Close() // It is in memory.
		}
		if len(n.w.posts) > posts {
			n.w.brokeAfterSend()
		}
	} else if err := n.s.do(r.Context(), call{service: "telegram", what: n.name, effect: begins}, func(context.Context) error { return nil }); err != nil &&
		!errors.Is(err, errThrottled) { // The trouble answers in the service's place, which cannot throttle the call.
		return nil, err
	}
	switch {
	case n.hangs:
		<-r.Context().Done()
		return nil, r.Context().Err()
	case n.status == 0:
		return nil, errLostAnswer
	}
	answer := httptest.NewRecorder()
	answer.WriteHeader(n.status)
	_, _ = answer.WriteString(n.body)
	return answer.Result(), nil
}

// troubledScenario has a reply of several parts between two of one.
var troubledScenario = scenario{
	name: "troubled", tools: `{allow: ["read"]}`,
	says: []string{"one", "at length", "three"},
	script: func(_ modelmock.Request, said string) (modelmock.Response, bool) {
		return modelmock.Text(strings.Repeat("first ", 500), "\n\n", strings.Repeat("second ", 500)), said == "at length"
	},
	replies: []string{"re: one", "first", "second", "re: three"},
}

// outage is a run in which the owner and the bystander share one session, and the owner's chat is in trouble.
type outage struct {
	trouble
	plan plan
	// stops has the owner send /stop while the trouble lasts.
	stops bool
	// sabotage, if set, takes a mend out of a world that has not started.
	sabotage func(*world)
}

func shareOneSession(_ *platform.Platform, cfg *config.Config) {
	cfg.Session.DMScope, cfg.Bindings = config.DMMain, nil
}

func (u outage) run(t *testing.T) (o outcome) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, experiment{scenario: troubledScenario, seed: *firstSeed, plan: u.plan, sabotage: shareOneSession}, func() {})
		net := &troubledNetwork{network: w.env.HTTP.Transport.(network), trouble: u.trouble}
		w.env.HTTP.Transport = net
		// The clock steps back before each of the owner's replies.
		w.env.Now = func() time.Time { return time.Now().Add(-time.Duration(min(len(w.questions), 3)) * 3 * time.Second) }
		if u.sabotage != nil {
			u.sabotage(w)
		}
		defer w.start()()
		w.say(owner, troubledScenario.says...)
		w.pass(recovery, func() bool { return !net.began.IsZero() })

		var knocked []time.Time
		for n := range 2 {
			knocked = append(knocked, time.Now())
			w.say(bystander, fmt.Sprint("knock ", n+1))
			// The second knock finds the session at rest, with the owner's replies waiting.
			w.pass(bystanderWait, func() bool { return false })
		}
		want := troubledScenario
		switch {
		case u.stops:
			w.say(owner, "/stop")
			want.replies = []string{"Stopped."}
		case u.givenUp:
			w.resend()
		}
		limit := u.lasts + u.late
		if len(u.plan) > 0 {
			limit += recovery
		}
		if !w.settle(limit-time.Since(net.began), func() bool { return len(w.said(owner)) >= len(want.replies) && len(w.said(bystander)) == 2 }) {
			w.object(neverSilent, "%s after the trouble, a reply is missing or work is in hand", limit-u.lasts)
		}
		w.checkOutage(u, want, knocked)
		o.objections, o.calls, o.log = w.objections, w.counted, w.log
	})
	return o
}

// pass lets time go by until done, or for the limit, whatever else is still to do.
func (w *world) pass(limit time.Duration, done func() bool) {
	for deadline := time.Now().Add(limit); time.Now().Before(deadline) && !done(); {
		if !w.step() {
			w.doze()
		}
	}
}

// resend sends again what was given up, as `spiny dlq redrive` does.
func (w *world) resend() {
	w.settle(time.Minute, func() bool { return true })
	unsent, err := outbox.ListUnsent(w.life, w.direct)
	testkit.Must(w.t, err)
	box := outbox.Outbox{Platform: w.direct, Ring: session.NewStore(w.direct, time.Now).RingForLine, Now: time.Now}
	for _, reply := range unsent {
		_, err := box.Resend(w.life, reply.ID)
		testkit.Must(w.t, err)
	}
}

func (w *world) checkOutage(u outage, want scenario, knocked []time.Time) {
	if u.givenUp { // What is sent again comes after what was not given up.
		slices.SortStableFunc(w.posts, func(a, b *deed) int {
			place := func(d *deed) int {
				return slices.IndexFunc(want.replies, func(start string) bool { return strings.HasPrefix(d.what, start) })
			}
			return place(a) - place(b)
		})
	}
	w.checkReplies(want)
	if !u.everyCall && len(u.plan) == 0 { // A fault strikes the session that the bystander shares.
		w.checkBystander(knocked)
	}
	shown := map[string]int{}
	for _, post := range w.posts {
		if shown[post.what]++; shown[post.what] > u.shows+len(u.plan) {
			w.object(oneTurnAMessage, "%.20q was shown more than %d times", post.what, u.shows)
		}
	}
	// A part whose send hung, and whose resend arrived without an answer, is rightly listed as unconfirmed.
	unconfirmed := 0
	if i := slices.IndexFunc(w.posts, func(d *deed) bool { return d.chat == owner }); u.hangs && i >= 0 && w.posts[i].unanswered {
		unconfirmed = 1
	}
	if n, err := outbox.CountUnsent(w.life, w.direct); n > unconfirmed || err != nil {
		w.object(neverSilent, "%d replies were given up (%v)", n, err)
	}
}

func troubleNamed(t *testing.T, name string) trouble {
	t.Helper()
	i := slices.IndexFunc(troubles, func(tr trouble) bool { return tr.name == name })
	if i < 0 {
		t.Fatalf("there is no trouble %q", name)
	}
	return troubles[i]
}

func (u outage) require(t *testing.T) outcome {
	t.Helper()
	o := u.run(t)
	if len(o.objections) > 0 {
		t.Fatalf("with the faults %q: %v\n%s", u.plan, o.objections, strings.Join(o.log[:min(len(o.log), 400)], "\n"))
	}
	return o
}

func TestPromisesHoldThroughOutagesOfTheChatService(t *testing.T) {
	t.Parallel()
	for _, tr := range troubles {
		t.Run(tr.name, func(t *testing.T) {
			t.Parallel()
			outage{trouble: tr}.require(t)
		})
	}
	t.Run("stop", func(t *testing.T) {
		t.Parallel()
		outage{trouble: troubleNamed(t, "long-throttle"), stops: true}.require(t)
	})
}

// These two troubles take a reply to its line by each of the two ways.
func TestPromisesHoldForAFaultDuringAnOutage(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"502-for-sends", "hanging-send"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u, random, runs := outage{trouble: troubleNamed(t, name)}, rand.New(rand.NewPCG(*firstSeed, 3)), 0
			calls := u.require(t).calls
			for _, u.plan = range singleFaults(calls) {
				for n := range u.plan {
					// The other scenarios have the calls that do not deliver.
					if deliveryCall.MatchString(calls[n-1].service+" "+calls[n-1].what) && (random.Float64() < *others || runs == 0) {
						u.require(t)
						runs++
					}
				}
			}
			if runs == 0 {
				t.Fatal("no call delivers")
			}
			t.Logf("%d calls, %d runs", len(calls), runs)
		})
	}
}

var deliveryCall = regexp.MustCompile(`^telegram|turns|outbox|sent|stopped`)
