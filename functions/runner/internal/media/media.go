// Package media turns the bytes of an attachment into something that a model can be shown. It goes
// by the bytes alone, since a file's name and declared type are the sender's to choose.
package media

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Body is an image or a text, ready for a model.
type Body struct {
	MIME string
	Data []byte
	// Pixels is an image's area.
	Pixels int
}

// Options says what the model can take.
type Options struct {
	Vision   bool
	MaxChars int
	Redactor secret.Redactor
}

// ErrNoVision is why a model that reads only text is not shown an image.
var ErrNoVision = errors.New("it is an image, and this model cannot see images")

// Prepare returns the body to store. Its errors are reasons to give the agent.
func Prepare(data []byte, opts Options) (Body, error) {
	if len(data) == 0 {
		return Body{}, errors.New("the file is empty")
	}
	mime, _, _ := strings.Cut(http.DetectContentType(data), ";")
	switch mime {
	case "image/jpeg", "image/png", "image/gif", "image/webp":
		if !opts.Vision {
			return Body{}, ErrNoVision
		}
		return prepareImage(data, mime)
	case "application/pdf": // can be all ASCII, and still not prose
	default:
		if text := textfile.Decode(data); readable(text) {
			// Masking comes first: a key cut in two would no longer be recognised.
			return Body{MIME: "text/plain", Data: []byte(cut(opts.Redactor.Redact(text), opts.MaxChars))}, nil
		}
	}
	if strings.HasPrefix(mime, "text/") {
		mime = "application/octet-stream"
	}
	return Body{}, fmt.Errorf("only text and JPEG, PNG, GIF or WebP images can be read, and this is %s", mime)
}

// readable allows for a stray control character, and for the colour codes of a log.
func readable(text string) bool {
	odd, all := 0, 0
	for _, r := range text {
		all++
		switch {
		case r == 0:
			return false
		case r == utf8.RuneError, unicode.IsControl(r) && !unicode.IsSpace(r) && r != '\x1b':
			odd++
		}
	}
	return odd*50 <= all
}

func cut(text string, limit int) string {
	seen := 0
	for i := range text {
		if seen == limit {
			return fmt.Sprintf("%s\n[Cut: these are the first %d of %d characters]", text[:i], limit, utf8.RuneCountInString(text))
		}
		seen++
	}
	return text
}
