package discord_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordmock"
	"github.com/spiny-gateway/spiny/shared/channel/wire"
	"github.com/spiny-gateway/spiny/shared/command"
	"github.com/spiny-gateway/spiny/shared/message"
)

// ask passes a command through the webhook, and returns where its reply goes.
func (w world) ask() (discordmock.Interaction, message.Address) {
	i := w.mock.Command("ask", discordmock.Post{In: general, From: "100", Text: "hello"})
	got, err := w.bot.Receive(&http.Request{Header: w.mock.Sign(i.Body)}, i.Body)
	w.must(err)
	equal(w, got.Messages[0].Text+string(got.Answer.Body), `hello{"type":5}`)
	w.mock.Defer(i)
	return i, got.Messages[0].ReplyTo
}

// posts marks what came through a ticket with a slash.
func (w world) posts() (texts []string) {
	for _, m := range w.mock.Messages() {
		if m.Interaction != "" {
			m.Text = "/" + m.Text
		}
		texts = append(texts, m.Text)
	}
	return texts
}

func TestTicket(t *testing.T) {
	t.Parallel()
	w := setup(t)
	i, to := w.ask()
	dropped := func(part channel.Part) *channel.SendError {
		w.mock.Fail(discordmock.Fault{Drop: true})
		failed, ok := errors.AsType[*channel.SendError](w.bot.Send(t.Context(), to, part))
		if !ok || failed.Failure != channel.Unknown || strings.Contains(failed.Reason, i.Token) {
			t.Fatalf("a dropped send gave %#v", failed)
		}
		return failed
	}
	first := channel.Part{Key: "a", Text: "same"}
	equal(w, dropped(first).Unguarded, false)
	w.must(w.bot.Send(t.Context(), to, first))
	equal(w, w.posts(), []string{"/same"})

	equal(w, dropped(channel.Part{Key: "b", Index: 1, Text: "same"}).Unguarded, true)
	w.mock.Expire(i)
	w.must(w.bot.Send(t.Context(), to, channel.Part{Key: "c", Index: 2, Text: "late"}))
	equal(w, w.posts(), []string{"/same", "/same", "late"})
}

func TestOldTicketIsNotTried(t *testing.T) {
	t.Parallel()
	w := setup(t)
	i, to := w.ask()
	to.Ticket = strings.Replace(to.Ticket, ":"+i.ID+":", ":4194304:", 1)
	w.must(w.bot.Send(t.Context(), to, channel.Part{Key: "a", Text: "late"}))
	equal(w, w.posts(), []string{"late"})
}

func TestReplyGoesUnquotedWithoutHistoryPermission(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.mock.Fail(discordmock.Fault{Status: http.StatusBadRequest, Code: 160002})
	w.must(w.bot.Send(t.Context(), message.Address{Chat: "20", Quote: "5"}, channel.Part{Key: "a", Text: "hello"}))
	equal(w, w.mock.Messages()[0].Quote, "")
}

func TestDownloadStaysOnDiscord(t *testing.T) {
	t.Parallel()
	file := discordmock.New(t).AddFile("a.txt", "text/plain", []byte("elsewhere"))
	if _, err := setup(t).bot.Download(t.Context(), message.Attachment{Ref: file.URL}, 100); !errors.Is(err, wire.ErrForeignHost) {
		t.Errorf("got %v", err)
	}
}

func TestProbe(t *testing.T) {
	t.Parallel()
	const ours = "https://gateway.test/hook"
	w := setup(t)
	w.mock.SetEndpoint(ours)
	equal(w, w.bot.Probe(t.Context(), ours), channel.Health{Identity: "spiny#1234"})
	w.mock.SetEndpoint("https://other.test/hook")
	w.mock.WithdrawIntent()
	problems := fmt.Sprint(w.bot.Probe(t.Context(), ours).Problems)
	w.contains(problems, "Message Content Intent")
	w.contains(problems, "points elsewhere, to an address on other.test;")
	w.contains(fmt.Sprint(w.open(w.server.AddBot("other").Token).Probe(t.Context(), ours).Problems), "another application's")
}

func TestTypingShowsUnlessACommandIsThinking(t *testing.T) {
	t.Parallel()
	w := setup(t)
	_, command := w.ask()
	w.must(w.bot.Typing(t.Context(), command))
	w.must(w.bot.Typing(t.Context(), message.Address{Chat: "21"}))
	equal(w, w.mock.Typing(), []string{"21"})
}

func TestCommandInAChatWithSomeoneElseIsNotDirect(t *testing.T) {
	t.Parallel()
	w := setup(t)
	sent := w.mock.Command("ask", discordmock.Post{In: w.server.DM("100"), From: "100", Text: "hello"}).Body
	for context, want := range map[int]message.Peer{1: {Kind: message.Direct, ID: "100"}, 2: {Kind: message.Group, ID: "9100"}} {
		body := fmt.Appendf(nil, `{"context":%d,%s`, context, sent[1:])
		got, err := w.bot.Receive(&http.Request{Header: w.mock.Sign(body)}, body)
		w.must(err)
		equal(w, got.Messages[0].Origin.Peer, want)
	}
}

func TestMenuReplacesOnlySlashCommandsOfItsNames(t *testing.T) {
	t.Parallel()
	w := setup(t)
	w.mock.AddUserCommand("status")
	w.mock.AddCommand("status")
	w.mock.AddCommand("other")
	w.must(w.bot.SetCommands(t.Context(), command.Menu()[:1]))
	equal(w, w.mock.Commands(), []string{"status", "other", "status"})
}
