//go:build capped

package capped

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"golang.org/x/sync/errgroup"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/functions/api/socket"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	longTurns = 8
	// roomyWindow spares the long history a compaction.
	roomyWindow = `{models: {providers: {mock: {models: [{id: "model", contextWindow: 2000000}]}}}}`
)

// talkAtLength gives the main session a history of almost 4 MiB, since JSON takes six bytes for a "<".
func talkAtLength(t *testing.T, s *harness.Spiny) {
	t.Helper()
	s.Model.Handle(func(modelmock.Request) modelmock.Response { return modelmock.Text("noted") })
	for range longTurns {
		sent := harness.Call[api.Sent](s, "chat.send", api.SendParams{Message: strings.Repeat("<", 85_000)})
		_, err := api.Wait(t.Context(), s.API(), sent.RunID)
		testkit.Must(t, err)
	}
}

// othersAreServed returns when the clients that came before have had their turn at the history.
func othersAreServed(t *testing.T, s *harness.Spiny) {
	t.Helper()
	harness.Equal(t, "a chat's reply", s.Bot.Ask(owner, "hello"), "noted")
	answer, err := socket.CallAt(t.Context(), s.URL, s.API().Token.Reveal(), socket.Request{Method: "chat.history"})
	testkit.Must(t, err)
	var history api.History
	testkit.Must(t, json.Unmarshal(answer, &history))
	harness.Equal(t, "messages for a client that reads", len(history.Messages), 2*longTurns)
}

func TestSocketsThatDoNotReadHoldLittle(t *testing.T) {
	withinTheCap(t, func(t *testing.T, s *harness.Spiny) {
		talkAtLength(t, s)
		for range 10 {
			conn, _, err := websocket.Dial(t.Context(), s.URL, nil) //nolint:bodyclose // Dial closes it
			testkit.Must(t, err)
			defer func() { _ = conn.CloseNow() }()
			send := func(id int, method, params string) {
				frame := fmt.Appendf(nil, `{"type":"req","id":"%d","method":%q,"params":%s}`, id, method, params)
				testkit.Must(t, conn.Write(t.Context(), websocket.MessageText, frame))
			}
			send(0, "connect", fmt.Sprintf(`{"minProtocol":3,"maxProtocol":4,"auth":{"token":%q}}`, s.API().Token.Reveal()))
			for id := range 64 {
				send(1+id, "chat.history", "{}")
			}
		}
		// Each round lets every one of them take another answer, until its buffers are full.
		for range 3 {
			othersAreServed(t, s)
		}
	}, roomyWindow)
}

func TestABurstOfHistoryOverHTTPIsAnswered(t *testing.T) {
	withinTheCap(t, func(t *testing.T, s *harness.Spiny) {
		talkAtLength(t, s)
		request := fmt.Sprintf("POST /api/chat.history HTTP/1.1\r\nHost: gateway\r\nAuthorization: Bearer %s\r\nContent-Length: 0\r\n\r\n", s.API().Token.Reveal())
		var conns []net.Conn
		for range 50 {
			conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.URL, "http://"))
			testkit.Must(t, err)
			defer conn.Close()
			_, err = fmt.Fprint(conn, request)
			testkit.Must(t, err)
			conns = append(conns, conn)
		}
		harness.Equal(t, "a chat's reply", s.Bot.Ask(owner, "hello"), "noted")
		// Each reads just far enough to show that its answer was gathered, and leaves.
		var reads errgroup.Group
		for _, conn := range conns {
			reads.Go(func() error {
				defer conn.Close()
				status, err := bufio.NewReader(conn).ReadString('\n')
				harness.Contains(t, "status", status, "200 OK")
				return err
			})
		}
		testkit.Must(t, reads.Wait())
		othersAreServed(t, s)
	}, roomyWindow)
}

func TestABurstOfLargeWebhooksIsTaken(t *testing.T) {
	padding := bytes.Repeat([]byte(" "), 3_000_000)
	withinTheCap(t, func(t *testing.T, s *harness.Spiny) {
		update := s.Bot.DM(owner, "hello")
		body, err := json.Marshal(update)
		testkit.Must(t, err)
		body = append(body, padding...)
		var posts errgroup.Group
		for range 200 {
			posts.Go(func() error {
				request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+s.Bot.Path(), bytes.NewReader(body))
				if err != nil {
					return err
				}
				request.Header.Set("Content-Type", "application/json")
				request.Header.Set("X-Telegram-Bot-Api-Secret-Token", s.Bot.Secret)
				response, err := http.DefaultClient.Do(request)
				if err != nil {
					return err
				}
				if response.StatusCode != http.StatusOK {
					t.Errorf("a webhook got %s", response.Status)
				}
				return response.Body.Close()
			})
		}
		testkit.Must(t, posts.Wait())
		s.Await(s.Bot.Key(update), trace.Delivered)
		harness.Are(t, "replies", s.Bot.Texts(owner), "re: hello")
	})
}
