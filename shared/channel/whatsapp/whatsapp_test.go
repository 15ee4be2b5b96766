package whatsapp_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappmock"
	"github.com/spiny-gateway/spiny/shared/channel/wire"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func equal[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func (l line) post(t *testing.T, body []byte) (channel.Received, error) {
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", http.NoBody)
	r.Header = whatsappmock.Sign(whatsappmock.AppSecret, body)
	return l.Receive(r, body)
}

func (l line) receive(t *testing.T, events ...whatsappmock.Event) channel.Received {
	t.Helper()
	received, err := l.post(t, l.meta.Batch(events...))
	testkit.Must(t, err)
	return received
}

func TestContent(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	for _, c := range []struct {
		content, text string
		files         []message.Attachment
	}{
		{`"button","button":{"text":"Stop","payload":"p"}`, "Stop", nil},
		{`"interactive","interactive":{"button_reply":{"id":"1","title":"Yes"}}`, "Yes", nil},
		{`"interactive","interactive":{"list_reply":{"title":"Tea","description":"green"}}`, "Tea: green", nil},
		{`"location","location":{"latitude":1.5,"longitude":-2,"name":"Pier"}`, "Location: Pier, 1.500000, -2.000000", nil},
		{`"contacts","contacts":[{"name":{"formatted_name":"Desk"},"phones":[{"phone":"+1 555"}]}]`, "Contact: Desk, +1 555", nil},
		{`"document","document":{"id":"7","caption":"see","filename":"a.txt","mime_type":"text/plain"}`, "see",
			[]message.Attachment{{Kind: "document", Name: "a.txt", MIME: "text/plain", Ref: "7"}}},
		{`"audio","audio":{"id":"8","voice":true}`, "", []message.Attachment{{Kind: "voice", Ref: "8"}}},
		{`"order"`, "", []message.Attachment{{Kind: "order"}}},
		{`"unsupported","unsupported":{"type":"poll_creation"}`, "", []message.Attachment{{Kind: "poll_creation"}}},
		{`"text","text":{"body":"odd"},"context":7,"timestamp":"soon"`, "odd", nil},
	} {
		m := l.receive(t, l.mock.Message(customer, `{"type":`+c.content+`}`)).Messages[0]
		equal(t, c.text, m.Text)
		equal(t, c.files, m.Attachments)
	}
	for _, event := range []string{"reaction", "system", "edit", "revoke", "pin", "poll_update", "keep_in_chat"} {
		equal(t, channel.Received{}, l.receive(t,
			l.mock.Message(customer, `{"type":"`+event+`"}`),
			l.mock.Message(customer, `{"type":"unsupported","unsupported":{"type":"`+event+`"}}`)))
	}
	for _, body := range []string{"", "[]", "{}", `{"object":`} {
		if _, err := l.post(t, []byte(body)); !errors.Is(err, channel.ErrMalformed) {
			t.Errorf("%q gave %v", body, err)
		}
	}
}

func TestAPlaceholderDoesNotMakeItsMessageADuplicate(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	got := l.receive(t,
		l.mock.Message(customer, `{"id":"same","type":"unsupported","errors":[{"code":131060}]}`),
		l.mock.Message(customer, `{"id":"same","type":"text","text":{"body":"hi"}}`)).Messages
	if got[0].Key() == got[1].Key() {
		t.Errorf("both have the key %s", got[0].Key())
	}
}

func TestSenderWhoseIDIsNotTheirNumberKeepsTheirName(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	event := l.mock.Message("5215550000001", `{"from":"525550000001","type":"text","text":{"body":"hi"}}`)
	equal(t, message.Sender{ID: "+525550000001", Name: "Customer"}, l.receive(t, event).Messages[0].Sender)
}

func TestTheCodeLabelsAFailureWhateverItsStatus(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	for _, c := range []struct {
		fault  whatsappmock.Fault
		want   channel.Failure
		wait   time.Duration
		advice string
	}{
		{whatsappmock.Fault{Status: 401, Code: 0, Message: "AuthException"}, channel.Permanent, 0, "accessToken"},
		{whatsappmock.Fault{Status: 500, Code: 3}, channel.Permanent, 0, "permissions"},
		{whatsappmock.Fault{Status: 403, Code: 131005}, channel.Permanent, 0, "permissions"},
		{whatsappmock.Fault{Status: 500, Code: 131045}, channel.Permanent, 0, "not registered"},
		{whatsappmock.Fault{Code: 131048}, channel.Permanent, 0, "WhatsApp Manager"},
		{whatsappmock.Fault{Code: 130429}, channel.Throttled, time.Second, ""},
		{whatsappmock.Fault{Code: 80007, Transient: true}, channel.Throttled, time.Minute, ""},
		{whatsappmock.Fault{Code: 2494100}, channel.Temporary, 0, ""},
		{whatsappmock.Fault{Code: 999, Transient: true}, channel.Temporary, 0, ""},
		{whatsappmock.Fault{Code: 999}, channel.Permanent, 0, ""},
		{whatsappmock.Fault{Status: 500, Code: 999}, channel.Temporary, 0, ""},
		{whatsappmock.Fault{Status: 504, Code: 2}, channel.Unknown, 0, ""},
	} {
		l.mock.Script(c.fault)
		err := l.Send(t.Context(), message.Address{Chat: customer}, channel.Part{Text: "hi"})
		got, ok := errors.AsType[*channel.SendError](err)
		if !ok || got.Failure != c.want || got.RetryAfter != c.wait || !strings.Contains(got.Reason, c.advice) {
			t.Errorf("%+v gave %#v", c.fault, err)
		}
	}
}

func TestBounceOfAPersonWithoutANumber(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	bounces := l.receive(t, l.mock.Status(whatsappmock.Message{To: "US.13aB"}, "failed")).Bounces
	equal(t, message.Address{Channel: "whatsapp", Account: "shop", Chat: "US.13aB"}, bounces[0].To)
}

func TestBatchReachesEachNumberOfTheAppInOrder(t *testing.T) {
	meta := whatsappmock.New(t)
	shop, desk := newLine(meta, "shop"), newLine(meta, "desk")
	otherApp := newLine(meta, "other", func(w *config.WhatsApp) { w.AppSecret = secret.New("another-secret") })
	whatsapp.ShareWebhooks([]*whatsapp.Number{shop.Number, desk.Number, otherApp.Number})
	one, two, three := desk.mock.Text(customer, "1"), shop.mock.Text(customer, "2"), desk.mock.Text(customer, "3")
	var got []string
	for _, m := range shop.receive(t, three, otherApp.mock.Text(customer, "unsigned"), two, one).Messages {
		got = append(got, m.Text+" "+m.ReplyTo.Conversation())
	}
	equal(t, []string{"1 whatsapp/desk/+15551230001/", "2 whatsapp/shop/+15551230001/", "3 whatsapp/desk/+15551230001/"}, got)
}

func TestRepliesReturnToPeopleAndGroups(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	direct, scoped := l.mock.Text(customer, "hi"), l.mock.Text("US.13aB", "hi")
	group := l.mock.Message(customer, `{"type":"text","text":{"body":"hi"},"group_id":"Y2FwaV9n"}`)
	for _, m := range l.receive(t, direct, scoped, group).Messages {
		equal(t, "Customer", m.Sender.Name)
		testkit.Must(t, l.Typing(t.Context(), m.ReplyTo))
		testkit.Must(t, l.Send(t.Context(), m.ReplyTo, channel.Part{Text: "yes"}))
	}
	equal(t, []whatsappmock.Message{{To: customer, Text: "yes"}, {To: "US.13aB", Text: "yes"}, {To: "Y2FwaV9n", Text: "yes", Quote: group.ID, Group: true}}, l.mock.Sent())
	equal(t, []string{direct.ID, scoped.ID}, l.mock.Typing())

	quiet := newLine(l.meta, "quiet", func(w *config.WhatsApp) { w.SendReadReceipts = false })
	testkit.Must(t, quiet.Typing(t.Context(), quiet.receive(t, quiet.mock.Text(customer, "hi")).Messages[0].ReplyTo))
	equal(t, nil, quiet.mock.Typing())
}

func TestMentions(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	self, err := l.Self(t.Context())
	testkit.Must(t, err)
	for content, want := range map[string]bool{
		`"text":{"body":"@` + l.mock.Phone + ` hi"}`:         true,
		`"context":{"id":"w","from":"` + l.mock.Phone + `"}`: true,
		`"text":{"body":"@15551230002 hi"}`:                  false,
		`"context":{"id":"w","from":"15551230002"}`:          false,
	} {
		m := l.receive(t, l.mock.Message(customer, `{"type":"text","group_id":"g",`+content+`}`)).Messages[0]
		if access.Mentioned(m, self, nil) != want {
			t.Errorf("%s: want mentioned to be %t", content, want)
		}
	}
}

func TestClosedWindowIsExplainedAtOnceAndLater(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	to, part := message.Address{Channel: "whatsapp", Account: "shop", Chat: customer}, channel.Part{Text: "late", About: "whatsapp/shop/1"}
	l.mock.Script(whatsappmock.WindowClosed)
	if err := l.Send(t.Context(), to, part); err == nil || !strings.Contains(err.Error(), "24-hour window") {
		t.Errorf("got %v", err)
	}
	testkit.Must(t, l.Send(t.Context(), to, part))
	sent := l.mock.Sent()[0]
	reason := "WhatsApp did not deliver the message: the 24-hour window has closed; this person can be answered again once they write: error 131047: Re-engagement message"
	equal(t, channel.Received{Bounces: []channel.Bounce{{To: to, About: part.About, Reason: reason}}},
		l.receive(t, l.mock.Status(sent, "sent"), l.mock.Status(sent, "failed", whatsappmock.WindowClosed)))
}

func TestTokenStaysWithMeta(t *testing.T) {
	l := newLine(whatsappmock.New(t), "shop")
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("another host was called") }))
	defer other.Close()
	if _, err := l.Download(t.Context(), message.Attachment{Ref: l.mock.AddFileAt(other.URL, nil)}, 10); !errors.Is(err, wire.ErrForeignHost) {
		t.Errorf("got %v", err)
	}
}

func TestRegisterAndProbe(t *testing.T) {
	meta := whatsappmock.New(t)
	shop, desk := newLine(meta, "shop"), newLine(meta, "desk")
	whatsapp.ShareWebhooks([]*whatsapp.Number{shop.Number, desk.Number})
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		received, _ := shop.Receive(r, nil)
		_, _ = w.Write(received.Answer.Body)
	}))
	defer gateway.Close()
	wantProblem := func(l line, url, words string) {
		t.Helper()
		if got := l.Probe(t.Context(), url).Problems; len(got) != 1 || !strings.Contains(got[0], words) {
			t.Errorf("got %q, want %q", got, words)
		}
	}
	wantProblem(shop, gateway.URL+"/shop", "no webhook")
	testkit.Must(t, shop.Register(t.Context(), gateway.URL+"/shop"))
	equal(t, channel.Health{Identity: "desk +" + desk.mock.Phone}, desk.Probe(t.Context(), gateway.URL+"/desk"))
	wantProblem(shop, gateway.URL+"/moved/shop", "points at "+gateway.URL+"/shop")
	wantProblem(newLine(meta, "old", withToken(whatsappmock.ExpiredToken)), "", "has expired")
	wantProblem(newLine(meta, "typo", func(w *config.WhatsApp) { w.PhoneNumberID = "1" }), "", "phoneNumberId")

	wrong := newLine(meta, "wrong", func(w *config.WhatsApp) { w.VerifyToken = secret.New("another-token") })
	if err := wrong.Register(t.Context(), gateway.URL); err == nil || meta.Callback() != gateway.URL+"/shop" {
		t.Errorf("a failed verification gave %v and left the callback %q", err, meta.Callback())
	}
	if err := shop.Register(t.Context(), gateway.URL+"/"+strings.Repeat("a", 200)); err == nil || !strings.Contains(err.Error(), "200 characters") {
		t.Errorf("an overlong URL gave %v", err)
	}
	err := newLine(meta, "manual", func(w *config.WhatsApp) { w.BusinessAccountID = "" }).Register(t.Context(), gateway.URL)
	if manual, ok := errors.AsType[*channel.ManualError](err); !ok || !strings.Contains(manual.Steps, gateway.URL) {
		t.Errorf("got %v, want manual steps", err)
	}
}
