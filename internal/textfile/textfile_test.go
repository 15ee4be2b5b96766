package textfile_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/spiny-gateway/spiny/internal/textfile"
)

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const western, world = "café “au lait”\n5 €\n", "name: 龍蝦 🦞\nnext line\n"
	for name, tc := range map[string]struct {
		enc  encoding.Encoding
		text string
	}{
		"UTF-8":            {unicode.UTF8, world},
		"UTF-8, marked":    {unicode.UTF8BOM, world},
		"UTF-16LE":         {unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), world},
		"UTF-16BE":         {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), world},
		"UTF-16LE, marked": {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), world},
		"UTF-16BE, marked": {unicode.UTF16(unicode.BigEndian, unicode.UseBOM), world},
		"UTF-32LE, marked": {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), world},
		"UTF-32BE, marked": {utf32.UTF32(utf32.BigEndian, utf32.UseBOM), world},
		"Windows-1252":     {charmap.Windows1252, western},
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			data, err := tc.enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(tc.text, "\n", ending)))
			if err != nil {
				t.Fatal(err)
			}
			if got := textfile.Decode(data); got != tc.text {
				t.Errorf("%s with %q: got %q", name, ending, got)
			}
			if got := textfile.IsLegacy(data); got != (name == "Windows-1252") {
				t.Errorf("%s: IsLegacy = %v", name, got)
			}
		}
	}
}

func TestTrim(t *testing.T) {
	if got := textfile.Trim("\u00a0\u200b a b\u202f\ufeff\n"); got != "a b" {
		t.Errorf("got %q", got)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "\xff\xfea", "\xef\xbb\xbf\xff", "a\x00\r\x00", "\x81"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text := textfile.Decode(data); !utf8.ValidString(text) || strings.Contains(text, "\r") {
			t.Errorf("Decode(%q) = %q", data, text)
		}
	})
}

func TestAStrayByteDoesNotSpoilTheOtherLetters(t *testing.T) {
	for data, want := range map[string]string{
		"Zo\xeb at the café in Köln": "Zoë at the café in Köln",
		"\x84gro\xdf\x93":            "„groß“", // its last two bytes are a UTF-8 letter by chance
	} {
		if got := textfile.Decode([]byte(data)); got != want || !textfile.IsLegacy([]byte(data)) {
			t.Errorf("Decode(%q) = %q, want %q and a guess", data, got, want)
		}
	}
}

func TestZerosFromACrashDoNotChangeHowTheRestIsRead(t *testing.T) {
	const text = "# Notes\nThe key is under the mat.\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(text)
	for zeros := 2; zeros < 70; zeros++ {
		fill := strings.Repeat("\x00", zeros)
		for cut := 1; cut <= len(text); cut++ {
			data := []byte(text[:cut] + fill)
			if got := textfile.Intact(data); got != text[:cut] {
				t.Fatalf("Intact(%q) = %q", data, got)
			}
			if _, err := textfile.Open(data); !errors.Is(err, textfile.ErrZeros) {
				t.Fatalf("Open(%q) gave the error %v", data, err)
			}
			if holed := text[:cut] + fill + text; zeros > 2 && textfile.Decode([]byte(holed)) != holed {
				t.Fatalf("Decode(%q) = %q", holed, textfile.Decode([]byte(holed)))
			}
		}
		if got := textfile.Intact([]byte(wide + fill + fill)); got != text {
			t.Fatalf("UTF-16 with %d zeros behind it reads as %q", 2*zeros, got)
		}
	}
}

func TestAFileWithZerosIsNotEdited(t *testing.T) {
	path := filepath.Join(t.TempDir(), ".env")
	if err := os.WriteFile(path, append([]byte("KEY=cut"), make([]byte, 57)...), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := textfile.OpenDraft(path, 1<<10); err == nil || !strings.Contains(err.Error(), "restore it from a copy") {
		t.Errorf("got the error %v", err)
	}
}
