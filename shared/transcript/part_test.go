package transcript_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const key = "agent:main:main"

var first = transcript.First(key, "id")

func load(t *testing.T, blobs platform.Blobs, ref transcript.Ref) *transcript.Part {
	t.Helper()
	part, err := transcript.Load(t.Context(), blobs, key, ref)
	testkit.Must(t, err)
	return part
}

func said(text string) []transcript.Event {
	return []transcript.Event{{Role: transcript.User, Content: text, Timestamp: time.Now()}}
}

func wantHistory(t *testing.T, part *transcript.Part, want ...string) {
	t.Helper()
	var got []string
	for _, event := range part.History {
		got = append(got, event.Content)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("history (-want +got):\n%s", diff)
	}
}

func TestAStaleWriterNeitherRepeatsNorUndoes(t *testing.T) {
	blobs := testkit.Platform(t).Blobs
	early, current := load(t, blobs, first), load(t, blobs, first)
	testkit.Must(t, current.Append(t.Context(), 1, said("one")))
	testkit.Must(t, current.Append(t.Context(), 2, said("two")))

	if err := early.Append(t.Context(), 1, said("one")); !errors.Is(err, platform.ErrConflict) {
		t.Errorf("a writer that loaded early: got %v, want a conflict", err)
	}
	testkit.Must(t, load(t, blobs, first).Append(t.Context(), 1, said("one")))
	wantHistory(t, load(t, blobs, first), "one", "two")
}

func TestRoll(t *testing.T) {
	blobs := testkit.Platform(t).Blobs
	old := load(t, blobs, first)
	testkit.Must(t, old.Append(t.Context(), 1, said("one")))
	testkit.Must(t, old.Append(t.Context(), 2, said("two")))
	_, err := roll(t, old, old.History) // as if cut off by a crash
	testkit.Must(t, err)
	next, err := roll(t, old, old.History[1:])
	testkit.Must(t, err)
	testkit.Must(t, next.Append(t.Context(), 3, said("three")))

	if _, err := roll(t, old, nil); !errors.Is(err, platform.ErrConflict) {
		t.Errorf("rolling over a part in use: got %v, want a conflict", err)
	}
	wantHistory(t, load(t, blobs, first), "one", "two")
	wantHistory(t, load(t, blobs, next.Ref), "two", "three")
}

func TestAnEditedFileStillOpens(t *testing.T) {
	const clean = `{"type":"session","version":1}` + "\n" + `{"role":"user","content":"café","turn":1}` + "\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	testkit.Must(t, err)
	for name, c := range map[string]struct {
		saved   string
		damaged int
	}{
		"byte-order mark":  {saved: "\uFEFF" + clean},
		"UTF-16":           {saved: utf16},
		"CRLF and blanks":  {saved: strings.ReplaceAll(clean, "\n", "\r\n\r\n")},
		"no final newline": {saved: strings.TrimSpace(clean)},
		"cut-off line":     {saved: clean + `{"role":"assis`, damaged: 1},
		"unknown role":     {saved: clean + `{"role":"Assistant","content":"x"}`, damaged: 1},
		"cut in a letter":  {saved: clean + `{"role":"user","content":"` + "\xc3", damaged: 1},
	} {
		t.Run(name, func(t *testing.T) {
			blobs := testkit.Platform(t).Blobs
			_, err := blobs.Put(t.Context(), first.BlobKey(), []byte(c.saved), platform.BlobCondition{})
			testkit.Must(t, err)
			testkit.Must(t, load(t, blobs, first).Append(t.Context(), 2, said("next")))
			part := load(t, blobs, first)
			wantHistory(t, part, "café", "next")
			if part.Damaged != c.damaged {
				t.Errorf("%d damaged lines, want %d", part.Damaged, c.damaged)
			}
		})
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	blobs := testkit.Platform(t).Blobs
	_, err := blobs.Put(t.Context(), first.BlobKey(), fmt.Appendf(nil, `{"type":"session","version":%d}`, codec.Version+1), platform.BlobCondition{})
	testkit.Must(t, err)
	if _, err := transcript.Load(t.Context(), blobs, key, first); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("got %v, want ErrNewer", err)
	}
}

func roll(t *testing.T, p *transcript.Part, kept []transcript.Event) (*transcript.Part, error) {
	t.Helper()
	next, err := p.Next(t.Context())
	if err != nil {
		return nil, err
	}
	return next, next.Start(t.Context(), transcript.Carried{}, kept, time.Now())
}
