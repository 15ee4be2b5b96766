package channeltest

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/message"
)

func (s suite) inbound() {
	if s.f.Incoming == nil {
		if _, ok := s.f.Account.(channel.Webhook); ok {
			s.Fatal("the fixture of a Webhook needs Incoming")
		}
		as[channel.Connector](s, s.f.Account)
		return
	}
	request := s.f.Incoming("hello")
	first, again, next := s.message(request), s.message(request), s.message(s.f.Incoming("hello"))
	if first.EventID == "" || first.Key() != again.Key() || first.Key() == next.Key() {
		s.Errorf("keys of a message, its redelivery and the next message: %q, %q, %q", first.Key(), again.Key(), next.Key())
	}
	if from, to := first.Origin, first.ReplyTo; !strings.Contains(first.Text, "hello") || first.Sender.ID == "" || first.Sender.Bot ||
		from.Channel == "" || from.Account == "" || from.Peer.ID == "" || to.Channel != from.Channel || to.Account != from.Account || to.Chat == "" {
		s.Errorf("incomplete message: %+v", first)
	}
	s.forged(request)
	if s.f.OwnPost != nil {
		if got, err := s.receive(s.f.OwnPost("hello")); err != nil || len(got.Messages) > 0 {
			s.Errorf("the bot's own post gave %+v, %v", got.Messages, err)
		}
	}
}

// forged sends the body of an authentic request without its headers, and with wrong ones.
func (s suite) forged(authentic Request) {
	wrong := http.Header{}
	for name := range authentic.Header {
		value := authentic.Header.Get(name)
		if last := len(value) - 1; name != "Content-Type" && last >= 0 {
			digit := "0"
			if value[last] == '0' {
				digit = "1"
			}
			value = value[:last] + digit
		}
		wrong.Set(name, value)
	}
	for _, header := range []http.Header{{}, wrong} {
		got, err := s.receive(Request{header, authentic.Body})
		if !errors.Is(err, channel.ErrUnauthorized) || len(got.Messages) > 0 {
			s.Fatalf("a request with the headers %v gave %+v, %v", header, got, err)
		}
		s.wantNoSecret(err.Error())
	}
}

func (s suite) receive(request Request) (channel.Received, error) {
	r := httptest.NewRequestWithContext(s.Context(), http.MethodPost, "/", bytes.NewReader(request.Body))
	r.Header = request.Header
	return as[channel.Webhook](s, s.f.Account).Receive(r, request.Body)
}

func (s suite) message(request Request) message.Inbound {
	s.Helper()
	got, err := s.receive(request)
	if err != nil || len(got.Messages) != 1 {
		s.Fatalf("got %+v, %v; want one message", got, err)
	}
	return got.Messages[0]
}

func (s suite) download() {
	downloader := as[channel.Downloader](s, s.f.Account)
	body := bytes.Repeat([]byte{0, 1, 0xff}, 4000)
	size := int64(len(body))
	file := s.f.Attach(body)
	if got, err := downloader.Download(s.Context(), file, size); err != nil || !bytes.Equal(got, body) {
		s.Errorf("a file at the limit gave %d of %d bytes, %v", len(got), size, err)
	}
	// The size in a message is only a claim.
	for _, file.Size = range []int64{size, 1} {
		if _, err := downloader.Download(s.Context(), file, size-1); !errors.Is(err, channel.ErrTooLarge) {
			s.Errorf("a file over the limit that claims %d bytes gave %v", file.Size, err)
		}
	}
	_, err := downloader.Download(s.Context(), message.Attachment{Kind: file.Kind}, size)
	if err == nil {
		s.Fatal("an attachment without a body was downloaded")
	}
	s.wantNoSecret(err.Error())
}

func (s suite) badToken() {
	good := as[channel.Prober](s, s.f.Account).Probe(s.Context(), "")
	bad := as[channel.Prober](s, s.f.BadToken).Probe(s.Context(), "")
	if good.Identity == "" || bad.Identity != "" || !strings.Contains(strings.ToLower(strings.Join(bad.Problems, " ")), "token") {
		s.Errorf("a good token gives %+v, and a bad one %+v", good, bad)
	}
	_ = s.wantFailure(s.f.BadToken.Send(s.Context(), s.f.Chat, hello), channel.Permanent)
	s.wantPosts(0)
	s.wantNoSecret(fmt.Sprintf("%+v %+v %+v %+v", good, bad, s.f.Account, s.f.BadToken))
}
