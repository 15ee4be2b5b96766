package media

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestAnImageWaitsForItsPixelsHoweverSmallItsFile(t *testing.T) {
	var file bytes.Buffer
	testkit.Must(t, png.Encode(&file, image.NewGray(image.Rect(0, 0, 1000, 1000))))
	opts := Options{Vision: true, Memory: budget.NewShare(1 << 20)}
	testkit.WaitsFor(t, opts.Memory, func() {
		if body, err := Prepare(t.Context(), file.Bytes(), opts); err != nil || body.Pixels != 1000*1000 {
			t.Errorf("got %d pixels, %v", body.Pixels, err)
		}
	}, nil)
}

func TestALongTextIsReadRightWhereverItsBeginningEnds(t *testing.T) {
	for shift := range 8 {
		text := "é" + strings.Repeat("x", maxTextBytes-2-shift) + "😀€ and more"
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(text)
		testkit.Must(t, err)
		for _, file := range []string{text, wide} {
			body, err := Prepare(t.Context(), []byte(file), Options{MaxChars: 3})
			if want := fmt.Sprintf("éxx\n[Cut: these are the first 3 characters of %d bytes]", len(file)); err != nil || string(body.Data) != want {
				t.Errorf("got %q, %v; want %q", body.Data, err, want)
			}
		}
	}
}

func TestAKeyAtTheEndOfWhatIsReadIsNotShownInPart(t *testing.T) {
	key := "sk-" + strings.Repeat("0123456789", 20)
	body, err := Prepare(t.Context(), []byte(strings.Repeat(key, 2000)), Options{MaxChars: 50_000, Redactor: secret.NewRedactor(secret.New(key))})
	if text := string(body.Data); err != nil || !strings.HasPrefix(text, secret.Mask) || strings.Contains(text, "sk-") {
		t.Errorf("got %q, %v", text[max(0, len(text)-200):], err)
	}
}
