package telegrammock

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func call(t *testing.T, b *Bot, method, params string) string {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, b.server.URL()+"/bot"+b.Token+"/"+method, strings.NewReader(params))
	if err != nil {
		return err.Error()
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func wantIn(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %.200s, want %q in it", got, want)
	}
}

func TestRefusals(t *testing.T) {
	b := New(t).AddBot("a_bot")
	for fields, want := range map[string]string{
		`"text":"<b> </b>","parse_mode":"HTML"`:          "must be non-empty",
		`"text":"` + strings.Repeat("😀", 2049) + `"`:     "too long",
		`"text":"a","message_thread_id":1`:               "thread not found",
		`"text":"a","colour":"red"`:                      "unknown field",
		`"text":"<b>","parse_mode":"HTML"`:               "can't parse entities",
		`"text":"a","reply_parameters":{"message_id":9}`: "replied not found",
	} {
		wantIn(t, call(t, b, "sendMessage", `{"chat_id":1,`+fields+`}`), want)
	}
	if got := b.Messages(); len(got) != 0 {
		t.Errorf("refused messages were recorded: %v", got)
	}
	wantIn(t, call(t, &Bot{server: b.server, Token: "1:unknown"}, "getMe", ""), "Unauthorized")
	wantIn(t, call(t, b, "setWebhook", `{"url":"https://x.test","secret_token":"a b"}`), "unallowed")
	wantIn(t, call(t, b, "setWebhook", `{"url":"https://x.test"}`), `"ok":true`)
	wantIn(t, call(t, b, "getUpdates", ""), "webhook is active")
}

func TestParseHTML(t *testing.T) {
	got, err := ParseHTML(`<blockquote><a href="https://x.test"><b>é</b></a><pre><code class="language-go">&lt;&#38;</code></pre></blockquote>`)
	if err != nil || got != "é<&" {
		t.Errorf("got %q, %v", got, err)
	}
	for _, bad := range []string{
		"a < b", "a & b", "&nbsp;", "<div>a</div>", "<b>a", "a</b>", "<b><i>a</b></i>", "<a>a</a>", "\xff",
		"<b><code>a</code></b>", "<pre><b>a</b></pre>", "<blockquote><blockquote>a</blockquote></blockquote>",
		strings.Repeat("<b>a</b> ", 101),
	} {
		if _, err := ParseHTML(bad); err == nil {
			t.Errorf("accepted %.60q", bad)
		}
	}
}

func TestLongPolling(t *testing.T) {
	b := New(t).AddBot("a_bot")
	b.Push(b.Mention(-5, 7, "first"))
	for range 2 {
		wantIn(t, call(t, b, "getUpdates", ""), `{"type":"mention","offset":0,"length":6}`)
	}
	answers := make(chan string, 2)
	poll := func() { answers <- call(t, b, "getUpdates", `{"offset":2,"timeout":60}`) }
	go poll()
	b.WaitConfirmed()
	go poll()
	wantIn(t, <-answers, "terminated by other getUpdates")
	b.Push(b.DM(7, "second"))
	wantIn(t, <-answers, "second")
}

func TestHold(t *testing.T) {
	b := New(t).AddBot("a_bot")
	held, release := Hold()
	b.Script("sendMessage", held)
	go call(t, b, "sendMessage", `{"chat_id":1,"text":"held"}`)
	b.WaitCalls("sendMessage", 1)
	call(t, b, "sendMessage", `{"chat_id":"1","text":"free"}`)
	release()
	if got := b.WaitText("held"); got.ID != 2 {
		t.Errorf("the held message came first: %+v", b.Messages())
	}
}

func TestPost(t *testing.T) {
	b := New(t).AddBot("a_bot")
	webhook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		wantIn(t, r.Header.Get("X-Telegram-Bot-Api-Secret-Token")+string(body), `secret{"update_id":1,`)
		w.WriteHeader(http.StatusAccepted)
	}))
	defer webhook.Close()
	if status, err := b.Post(webhook.URL, "secret", b.DM(7, "hi")); status != http.StatusAccepted || err != nil {
		t.Errorf("Post = %d, %v", status, err)
	}
}
