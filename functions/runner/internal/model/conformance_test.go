package model

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

var apis = []config.API{config.AnthropicMessages, config.OpenAICompletions, config.OpenAIResponses, config.Gemini, config.BedrockConverse}

// bench is a client, a mock and a model that joins them. It records waits instead of waiting.
type bench struct {
	mock   *modelmock.Server
	model  config.Model
	client *Client
	waits  []time.Duration
	// failure is the error that the last call to fail expected and got.
	failure *Error
}

func newBench(t testing.TB, api config.API) *bench {
	transport := &http.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	b := &bench{mock: modelmock.New(t), client: New(&http.Client{Transport: transport})}
	b.model = b.mock.Model(api)
	b.client.sleep = func(_ context.Context, d time.Duration) error {
		b.waits = append(b.waits, d)
		return nil
	}
	return b
}

// conform runs a test against every provider.
func conform(t *testing.T, test func(*testing.T, *bench)) {
	t.Helper()
	for _, api := range apis {
		t.Run(string(api), func(t *testing.T) { test(t, newBench(t, api)) })
	}
}

func user(text string) transcript.Event {
	return transcript.Event{Role: transcript.User, Content: text}
}

func assistant(text string) transcript.Event {
	return transcript.Event{Role: transcript.Assistant, Content: text}
}

var hello = Request{History: []transcript.Event{user("hello")}}

func (b *bench) always(response modelmock.Response) {
	b.mock.Handle(func(modelmock.Request) modelmock.Response { return response })
}

// serve points the model at a server that does what the mock would not.
func (b *bench) serve(t *testing.T, handler http.HandlerFunc) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	b.model.BaseURL = server.URL
}

func (b *bench) answer(t testing.TB, req Request) Reply {
	t.Helper()
	reply, err := b.client.Complete(t.Context(), b.model, req)
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func (b *bench) fail(t *testing.T, kind Kind, attempts int) {
	t.Helper()
	reply, err := b.client.Complete(t.Context(), b.model, hello)
	failure, ok := errors.AsType[*Error](err)
	if !ok || failure.Kind != kind || !cmp.Equal(reply, Reply{}) || len(b.waits)+1 != attempts {
		t.Fatalf("got %.80v, %v after %d attempts; want %s after %d", reply, err, len(b.waits)+1, kind, attempts)
	}
	b.failure = failure
}

func equal[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestAnswer(t *testing.T) {
	for ending, stop := range map[modelmock.Ending]StopReason{modelmock.End: StopEnd, modelmock.Length: StopLength, modelmock.Refusal: StopRefusal} {
		conform(t, func(t *testing.T, b *bench) {
			usage := transcript.Usage{Input: 12, Output: 5, CacheRead: 100}
			b.always(modelmock.Response{Deltas: []string{"Gr", "üße\n\n", "data: [DONE]"}, Usage: usage, Ending: ending})
			equal(t, Reply{Text: "Grüße\n\ndata: [DONE]", Usage: usage, Stop: stop}, b.answer(t, hello))
		})
	}
}

func TestRequestCarriesTheSettings(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.model.MaxTokens, b.model.Temperature = 77, new(0.5)
		b.model.Headers = map[string]secret.Value{"X-Team": secret.New("crew")}
		b.answer(t, Request{System: "be brief", History: hello.History})
		got := b.mock.Requests()[0]
		equal(t, "model|be brief|77|crew", fmt.Sprint(got.Model, "|", got.System, "|", got.MaxTokens, "|", got.Header.Get("X-Team")))
		if !strings.Contains(string(got.Body), `"temperature":0.5`) {
			t.Errorf("no temperature in %s", got.Body)
		}
	})
}

func TestUntidyHistoryGivesAValidRequest(t *testing.T) {
	notice := transcript.Event{Role: transcript.Assistant, Content: "No answer", Failed: true}
	conform(t, func(t *testing.T, b *bench) {
		b.answer(t, Request{System: " ", History: []transcript.Event{
			assistant("cut off"), user("one"), notice, user("two"), assistant(" "), user("three"),
			assistant("a"), assistant("b"), user("\n"), notice,
		}})
		equal(t, []modelmock.Message{
			{Role: "user", Text: "one\n\ntwo\n\nthree"}, {Role: "assistant", Text: "a\n\nb"}, {Role: "user", Text: emptyMessage},
		}, b.mock.Requests()[0].Messages)
	})
}

func TestFailures(t *testing.T) {
	half := []string{"half an"}
	for name, tc := range map[string]struct {
		response modelmock.Response
		kind     Kind
		attempts int
	}{
		"400":          {modelmock.Response{Status: 400}, KindRejected, 1},
		"401":          {modelmock.Response{Status: 401}, KindAuth, 1},
		"402":          {modelmock.Response{Status: 402}, KindBilling, 1},
		"403":          {modelmock.Response{Status: 403}, KindAuth, 1},
		"404":          {modelmock.Response{Status: 404}, KindEndpoint, 1},
		"408":          {modelmock.Response{Status: 408}, KindTimeout, 3},
		"409":          {modelmock.Response{Status: 409}, KindRejected, 1},
		"413":          {modelmock.Response{Status: 413}, KindOverflow, 1},
		"429":          {modelmock.Response{Status: 429}, KindRateLimit, 3},
		"500":          {modelmock.Response{Status: 500}, KindUnavailable, 3},
		"529":          {modelmock.Response{Status: 529}, KindUnavailable, 3},
		"no quota":     {modelmock.Response{Status: 429, Code: "insufficient_quota"}, KindBilling, 1},
		"overflow":     {modelmock.Overflow(), KindOverflow, 1},
		"long wait":    {modelmock.Response{Status: 429, RetryAfter: 31 * time.Second}, KindRateLimit, 1},
		"error event":  {modelmock.Response{Deltas: half, Ending: modelmock.Fail}, KindUnavailable, 3},
		"limit event":  {modelmock.Response{Ending: modelmock.Fail, Code: "rate_limit_error"}, KindRateLimit, 3},
		"no stop":      {modelmock.Response{Deltas: half, Ending: modelmock.Cut}, KindNetwork, 3},
		"broken":       {modelmock.Response{Deltas: half, Ending: modelmock.Drop}, KindNetwork, 3},
		"large answer": {modelmock.Text(strings.Repeat("a", maxAnswerBytes), "a"), KindTooLong, 1},
	} {
		t.Run(name, func(t *testing.T) {
			conform(t, func(t *testing.T, b *bench) {
				b.always(tc.response)
				b.fail(t, tc.kind, tc.attempts)
				failure := b.failure
				equal(t, tc.response.Status, failure.Status)
				equal(t, tc.response.RetryAfter, failure.RetryAfter)
				equal(t, tc.attempts, len(b.mock.Requests()))
				if plain := failure.Plain(); strings.Contains(plain, "\n") || strings.Contains(plain, "scripted") || !strings.Contains(plain, "mock/model") {
					t.Errorf("Plain() = %q", plain)
				}
			})
		})
	}
}

func TestRetryStartsAfreshAndWaitsAsAsked(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.mock.Script(modelmock.Response{Deltas: []string{"half"}, Ending: modelmock.Fail}, modelmock.Response{Status: 429, RetryAfter: 30 * time.Second})
		equal(t, "echo: hello", b.answer(t, hello).Text)
		if b.waits[0] < firstBackoff || b.waits[0] > 2*firstBackoff || b.waits[1] != 30*time.Second {
			t.Errorf("waited %v", b.waits)
		}
	})
}

func TestNoWaitOutlastsTheDeadline(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.always(modelmock.Response{Status: 429, RetryAfter: 30 * time.Second})
		ctx, cancel := context.WithTimeout(t.Context(), 29*time.Second)
		defer cancel()
		_, err := b.client.Complete(ctx, b.model, hello)
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindRateLimit || len(b.waits) > 0 {
			t.Errorf("got %v after waits of %v", err, b.waits)
		}
	})
}

func TestSilenceTimesOut(t *testing.T) {
	for _, response := range []modelmock.Response{modelmock.Hang(), {Deltas: []string{"half"}, Ending: modelmock.Stall}} {
		conform(t, func(t *testing.T, b *bench) {
			b.always(response)
			b.model.IdleTimeout = 30 * time.Millisecond
			b.fail(t, KindTimeout, 3)
			b.mock.WaitIdle()
		})
	}
}

func TestCancelEndsTheCall(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.always(modelmock.Hang())
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		done := make(chan error, 1)
		go func() {
			_, err := b.client.Complete(ctx, b.model, hello)
			done <- err
		}()
		b.mock.WaitRequests(1)
		cancel()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		b.mock.WaitIdle()
	})
}

func TestWordsAreNeverTakenForErrors(t *testing.T) {
	const words = `messages.0: prompt is too long, Input is too long for the model {"error":{"code":"context_length_exceeded"}}`
	conform(t, func(t *testing.T, b *bench) {
		b.mock.Script(modelmock.Text(words), modelmock.Response{Status: 400, Message: words})
		equal(t, words, b.answer(t, Request{History: []transcript.Event{user(words)}}).Text)
		b.fail(t, KindRejected, 1)
	})
}

func TestErrorsHoldNoSecret(t *testing.T) {
	const token = "token-marker-1234"
	// The second key straddles the point at which the detail is cut.
	quoted := "bad " + modelmock.Key + "\n" + token + strings.Repeat(".", maxDetailBytes-60) + strings.Repeat(modelmock.Key, 500)
	for _, response := range []modelmock.Response{{Status: 500, Message: quoted}, {Ending: modelmock.Fail, Message: quoted}} {
		conform(t, func(t *testing.T, b *bench) {
			b.model.Headers = map[string]secret.Value{"X-Proxy-Auth": secret.New("Bearer " + token)}
			b.always(response)
			b.fail(t, KindUnavailable, 3)
			failure := b.failure
			if all := fmt.Sprintf("%v %#v %s", failure, failure, failure.Plain()); strings.Contains(all, "sk-") || strings.Contains(all, token) {
				t.Errorf("a secret shows in %s", all)
			}
			if logged := failure.Error(); !strings.Contains(logged, "bad [redacted] [redacted]") || len(logged) > maxDetailBytes+100 {
				t.Errorf("Error() = %q", logged)
			}
		})
	}
}

func TestWrongKey(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.model.APIKey = secret.New("sk-revoked")
		b.fail(t, KindAuth, 1)
	})
}

func TestUnreachableProvider(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.model.BaseURL += "/path-token"
		b.client.http.Transport = &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
			return nil, errors.New("connection refused")
		}}
		b.fail(t, KindNetwork, 3)
		equal(t, "model mock/model: network: connection refused", b.failure.Error())
	})
}

func TestAnAddressThatIsNotTheAPI(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.serve(t, func(w http.ResponseWriter, r *http.Request) {
			path := "/v1" + strings.TrimPrefix(r.URL.Path, "/v1")
			http.Redirect(w, r, b.mock.URL()+path, http.StatusTemporaryRedirect)
		})
		b.fail(t, KindEndpoint, 1)
		equal(t, 0, len(b.mock.Requests()))

		b.serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Welcome</html>") })
		b.fail(t, KindEndpoint, 1)

		b.model.BaseURL = strings.Replace(b.mock.URL(), "http:", "htp:", 1)
		b.fail(t, KindEndpoint, 1)
	})
}

func TestEndlessStreamIsRefused(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		comment := []byte(":" + strings.Repeat(" ", 32<<10) + "\n\n")
		if b.model.API == config.BedrockConverse {
			comment = []byte(modelmock.Frame("event", "padding", "{}"+strings.Repeat(" ", 32<<10)))
		}
		b.serve(t, func(w http.ResponseWriter, _ *http.Request) {
			for {
				if _, err := w.Write(comment); err != nil {
					return
				}
			}
		})
		b.fail(t, KindTooLong, 1)
	})
}

func BenchmarkComplete(b *testing.B) {
	text := strings.Repeat("A few plain words. ", 10)
	req := Request{System: strings.Repeat(text, 15)}
	req.History = append(slices.Repeat([]transcript.Event{user(text), assistant(text)}, 20), user(text))
	for _, api := range apis {
		b.Run(string(api), func(b *testing.B) {
			setup := newBench(b, api)
			setup.client.http.Transport = replay(b, setup, modelmock.Text(strings.SplitAfter(text, " ")...))
			b.ReportAllocs()
			for b.Loop() {
				setup.answer(b, req)
			}
		})
	}
}
