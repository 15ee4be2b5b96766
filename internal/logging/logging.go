// Package logging makes the structured logger that every entry point uses.
package logging

import (
	"io"
	"log/slog"

	"github.com/spiny-gateway/spiny/shared/secret"
)

// Options shapes a logger.
type Options struct {
	Level slog.Leveler
	// Text asks for key=value lines for a person, in place of JSON.
	Text bool
	// Redactor returns the secrets to mask, which change with the config.
	Redactor func() secret.Redactor
}

// New returns a logger that masks secrets in whole lines, whatever attribute brought them in.
func New(w io.Writer, o Options) *slog.Logger {
	out := redactingWriter{w, o.Redactor}
	options := &slog.HandlerOptions{Level: o.Level, ReplaceAttr: readableDuration}
	if o.Text {
		return slog.New(slog.NewTextHandler(out, options))
	}
	return slog.New(slog.NewJSONHandler(out, options))
}

func readableDuration(_ []string, a slog.Attr) slog.Attr {
	if a.Value.Kind() == slog.KindDuration {
		return slog.String(a.Key, a.Value.Duration().String())
	}
	return a
}

// redactingWriter relies on slog writing each record in one call.
type redactingWriter struct {
	w        io.Writer
	redactor func() secret.Redactor
}

func (r redactingWriter) Write(line []byte) (int, error) {
	if _, err := io.WriteString(r.w, r.redactor().Redact(string(line))); err != nil {
		return 0, err
	}
	return len(line), nil
}
