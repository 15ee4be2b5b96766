package secret

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestValueNeverShows(t *testing.T) {
	v := New("marker-1234")
	holder := struct{ Shown, hidden Value }{v, v}
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %s %q %+v %#v", v, v, v, holder, holder)
	slog.New(slog.NewTextHandler(&out, nil)).Info("x", "v", v, "holder", holder)
	if err := json.NewEncoder(&out).Encode(holder); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(out.String(), "marker") || v.Reveal() != "marker-1234" {
		t.Errorf("shown as %s, revealed as %s", &out, v.Reveal())
	}
}

func TestRedactor(t *testing.T) {
	r := NewRedactor(New("12:abcdefg"), New("12:abcdefg-longer"), New("ollama"), Value{})
	got := r.Redact("/bot12:abcdefg/x ?t=12%3Aabcdefg 12:abcdefg-longer ollama")
	if want := "/bot[redacted]/x ?t=[redacted] [redacted] ollama"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
