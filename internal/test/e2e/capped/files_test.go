//go:build capped

package capped

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	burstChats = 40
	fileBytes  = 18_000_000

	withVision = `{models: {providers: {mock: {models: [{id: "model", input: ["text", "image"]}]}}}}`
)

func repeated(line string) []byte { return bytes.Repeat([]byte(line), fileBytes/len(line)) }

// noise returns a PNG of about fileBytes.
func noise(t *testing.T) []byte {
	t.Helper()
	picture := image.NewNRGBA(image.Rect(0, 0, 2250, 2000))
	_, _ = rand.NewChaCha8([32]byte{}).Read(picture.Pix)
	var out bytes.Buffer
	testkit.Must(t, (&png.Encoder{CompressionLevel: png.NoCompression}).Encode(&out, picture))
	return out.Bytes()
}

// allAtOnce has each chat of the burst send an update, and returns each chat's replies.
func allAtOnce(s *harness.Spiny, update func(chat int64) telegrammock.Update) (replies []string) {
	var sent []message.Key
	for i := range int64(burstChats) {
		sent = append(sent, s.Bot.Send(update(owner+1+i)))
	}
	for i, key := range sent {
		s.Await(key, trace.Delivered)
		replies = append(replies, strings.Join(s.Bot.Texts(owner+1+int64(i)), "\n"))
	}
	return replies
}

func TestABurstOfFilesIsAnswered(t *testing.T) {
	files := []struct {
		body []byte
		seen string
	}{
		{repeated("a line of a log\n"), "text"},
		{repeated("a line of a log from Windows\r\n"), "text"},
		{repeated("a line of a log in Windows-1252: d\xe9j\xe0\r\n"), "text"},
		{repeated("a line of a log in UTF-8: déjà\n"), "text"},
		{noise(t), "picture"},
	}
	withinTheCap(t, func(t *testing.T, s *harness.Spiny) {
		s.Model.Handle(func(r modelmock.Request) modelmock.Response {
			switch {
			case len(r.Images()) == 1:
				return modelmock.Text("picture")
			case strings.Contains(r.LastUserText(), "| a line of a log"):
				return modelmock.Text("text")
			}
			return harness.Parrot(r)
		})
		var want []string
		replies := allAtOnce(s, func(chat int64) telegrammock.Update {
			file := files[int(chat)%len(files)]
			want = append(want, file.seen)
			return s.Bot.Document(chat, "file", "application/octet-stream", file.body)
		})
		harness.Are(t, "what the model saw", replies, want...)
	}, withVision)
}

func TestABurstOfReadsIsAnswered(t *testing.T) {
	const line = "a line of a log from Windows\r\n"
	withinTheCap(t, func(t *testing.T, s *harness.Spiny) {
		s.WriteFile("workspace/big.log", string(repeated(line)))
		s.Use("read it", modelmock.Call{Name: "read", Arguments: `{"path": "big.log", "limit": 1}`})
		for _, reply := range allAtOnce(s, func(chat int64) telegrammock.Update { return s.Bot.DM(chat, "read it") }) {
			harness.Contains(t, "reply", reply, fmt.Sprint("Lines 1-1 of ", fileBytes/len(line)))
		}
	})
}
