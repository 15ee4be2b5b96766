package transcript_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestCacheReadsWhatLoadReads(t *testing.T) {
	blobs, cache, turn := testkit.Platform(t).Blobs, new(transcript.Cache), 0
	adding := func(text string) func([]byte) []byte {
		return func(data []byte) []byte { return append(data, text...) }
	}
	for _, edit := range []func([]byte) []byte{
		adding(""),
		adding("{cut off"),
		adding(`{"role":"user","content":"caf` + "\xe9\"}\n"),
		adding(`{"role":"user","content":"one"}` + "\r" + `{"role":"user","content":"two"}` + "\r\n"),
		adding(`{"type":"context","summary":"so far","kept":[{"role":"user","content":"kept"}]}` + "\n"),
		func(data []byte) []byte { return bytes.Replace(data, []byte("long"), []byte("LONG"), 1) },
		func([]byte) []byte { return nil },
	} {
		part, err := cache.Load(t.Context(), blobs, key, first)
		testkit.Must(t, err)
		turn++
		testkit.Must(t, part.Append(t.Context(), turn, said(strings.Repeat("long ", 1000))))
		part, err = cache.Load(t.Context(), blobs, key, first)
		testkit.Must(t, err)
		part.History = append(part.History, said("added by a caller")...)

		blob, err := blobs.Get(t.Context(), first.BlobKey())
		testkit.Must(t, err)
		_, err = blobs.Put(t.Context(), first.BlobKey(), edit(blob.Data), platform.BlobCondition{})
		testkit.Must(t, err)
		got, err := cache.Load(t.Context(), blobs, key, first)
		testkit.Must(t, err)
		want := load(t, blobs, first)
		if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(transcript.Part{})); diff != "" || got.Size() != want.Size() || len(got.Own()) != len(want.Own()) {
			t.Fatalf("after edit %d, the cache has %d bytes for %d, and differs:\n%s", turn, got.Size(), want.Size(), diff)
		}
	}
}
