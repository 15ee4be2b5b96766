package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"net/http"
	"testing"

	"github.com/go-telegram/bot/models"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappmock"
)

func blackJPEG(t *testing.T, width, height int) []byte {
	t.Helper()
	var out bytes.Buffer
	testkit.Must(t, jpeg.Encode(&out, image.NewRGBA(image.Rect(0, 0, width, height)), nil))
	return out.Bytes()
}

// blinkingGIF is black, and then white.
func blinkingGIF(t *testing.T, width, height int) []byte {
	t.Helper()
	frame := func(c color.Color) *image.Paletted {
		return image.NewPaletted(image.Rect(0, 0, width, height), color.Palette{c, color.Transparent})
	}
	var out bytes.Buffer
	testkit.Must(t, gif.EncodeAll(&out, &gif.GIF{Image: []*image.Paletted{frame(color.Black), frame(color.White)}, Delay: []int{9, 9}}))
	return out.Bytes()
}

func riffChunk(name string, parts ...[]byte) []byte {
	body := bytes.Join(parts, nil)
	chunk := append(binary.LittleEndian.AppendUint32([]byte(name), uint32(len(body))), body...) //nolint:gosec // A few bytes.
	return append(chunk, make([]byte, len(body)%2)...)
}

// clearFrame is a transparent picture in lossless WebP, for which Go has no encoder. Each of its
// five codes has the one symbol 0, so the pixels take no bits.
func clearFrame(width, height uint64) []byte {
	const usesAlpha, fiveCodes = 1 << 28, 0x11111 << 35
	return riffChunk("VP8L", binary.LittleEndian.AppendUint64([]byte{0x2f}, (width-1)|(height-1)<<14|usesAlpha|fiveCodes))
}

func webP(chunks ...[]byte) []byte { return riffChunk("RIFF", []byte("WEBP"), bytes.Join(chunks, nil)) }

// animatedWebP has one frame of one pixel.
func animatedWebP() []byte {
	const animated = 2
	return webP(riffChunk("VP8X", []byte{animated}, make([]byte, 9)), riffChunk("ANIM", make([]byte, 6)),
		riffChunk("ANMF", make([]byte, 16), clearFrame(1, 1)))
}

// newestImage describes the last image of a request by its type, its size and the shade of a corner.
func newestImage(t *testing.T, r modelmock.Request) string {
	t.Helper()
	images := r.Images()
	if len(images) == 0 {
		t.Fatalf("no image came with %q", r.LastUserText())
	}
	last := images[len(images)-1]
	picture, _, err := image.Decode(bytes.NewReader(last.Data))
	testkit.Must(t, err)
	shade := "black"
	if red, _, _, alpha := picture.At(0, 0).RGBA(); alpha == 0 {
		shade = "clear"
	} else if red > 0x8000 {
		shade = "white"
	}
	return fmt.Sprintf("%s %dx%d %s", last.MIME, last.Width, last.Height, shade)
}

func TestImageFormatsFromTelegram(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, withVision)
	for want, body := range map[string][]byte{
		"image/jpeg 30x20 black":  blackJPEG(t, 30, 20),
		"image/jpeg 1568x8 black": blackJPEG(t, 3136, 16),
		"image/jpeg 12x10 black":  blinkingGIF(t, 12, 10),
		"image/webp 5x4 clear":    webP(clearFrame(5, 4)),
		"image/jpeg 4x1568 white": webP(clearFrame(8, 3136)),
	} {
		harness.Equal(t, "a file", newestImage(t, requestFor(s, s.Bot.Document(owner, "f", "", body))), want)
	}
	sticker := s.Bot.DM(owner, "")
	sticker.Message.Sticker = &models.Sticker{FileID: s.Bot.AddFile(webP(clearFrame(512, 512))), Emoji: "👍"}
	harness.Equal(t, "a sticker", newestImage(t, requestFor(s, sticker)), "image/webp 512x512 clear")
	live := s.Bot.Photo(owner, "look", blackJPEG(t, 9, 6), blackJPEG(t, 90, 60))
	live.Message.LivePhoto = &models.LivePhoto{FileID: s.Bot.AddFile([]byte("\x00\x00\x00\x0cftypmp42"))}
	harness.Equal(t, "a live photo", newestImage(t, requestFor(s, live)), "image/jpeg 90x60 black")

	for name, body := range map[string][]byte{
		"cut.jpg": blackJPEG(t, 64, 64)[:620], "cut.gif": blinkingGIF(t, 64, 64)[:30], "cut.webp": webP(clearFrame(5, 4))[:26], "moving.webp": animatedWebP(),
	} {
		harness.Contains(t, "turn", requestFor(s, s.Bot.Document(owner, name, "", body)).LastUserText(), name, "damaged, or is an animated WebP")
	}
}

func TestImageFormatsFromWhatsApp(t *testing.T) {
	t.Parallel()
	const customer = "+15551230001"
	meta := whatsappmock.New(t)
	shop := meta.AddNumber("shop")
	s := harness.Start(t, withVision, harness.OpenAI, fmt.Sprintf(
		`{channels: {whatsapp: {apiRoot: %q, appSecret: %q, verifyToken: %q, allowFrom: [%q], phoneNumberId: %q, accessToken: %q}}}`,
		meta.URL(), whatsappmock.AppSecret, whatsappmock.VerifyToken, customer, shop.ID, shop.Token))
	for i, c := range []struct {
		kind, want string
		body       []byte
	}{
		{"image", "image/jpeg 30x20 black", blackJPEG(t, 30, 20)},
		{"sticker", "image/webp 512x512 clear", webP(clearFrame(512, 512))},
		{"document", "image/jpeg 12x10 black", blinkingGIF(t, 12, 10)},
	} {
		event := shop.Message(customer, fmt.Sprintf(`{"type": %q, %[1]q: {"id": %q}}`, c.kind, shop.AddFile(c.body)))
		harness.Equal(t, "status", meta.Post(s.URL+"/channels/whatsapp/default", whatsappmock.AppSecret, event), http.StatusOK)
		s.Wait("the reply", func() bool { return len(shop.Sent()) > i })
		harness.Equal(t, c.kind, newestImage(t, s.Model.Requests()[i]), c.want)
	}
}
