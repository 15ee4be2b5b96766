// Package secret keeps credentials out of logs, transcripts, prompts and replies.
package secret

import "log/slog"

// Mask stands wherever a secret would have been shown.
const Mask = "[redacted]"

// Value is a credential. It prints, logs and marshals as [Mask]; the zero Value is unset.
type Value struct {
	// A pointer, because fmt cannot call methods on unexported fields and prints what they hold.
	text *string
}

// New wraps a credential.
func New(text string) Value {
	if text == "" {
		return Value{}
	}
	return Value{&text}
}

// Reveal returns the credential, for the request that needs it.
func (v Value) Reveal() string {
	if v.text == nil {
		return ""
	}
	return *v.text
}

// IsZero reports whether the credential is unset.
func (v Value) IsZero() bool { return v.text == nil }

// Equal reports whether both hold the same credential. It is not for checking requests.
func (v Value) Equal(other Value) bool { return v.Reveal() == other.Reveal() }

func (v Value) String() string { return Mask }

// LogValue implements [slog.LogValuer].
func (v Value) LogValue() slog.Value { return slog.StringValue(Mask) }

// MarshalText implements [encoding.TextMarshaler].
func (v Value) MarshalText() ([]byte, error) { return []byte(Mask), nil }
