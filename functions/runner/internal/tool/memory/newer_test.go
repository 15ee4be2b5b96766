package memory

import (
	"errors"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestANewerIndexIsNotReplaced(t *testing.T) {
	c := newChat(t, `{}`)
	blobs := c.Env.Platform.Blobs
	c.write("memory/a.md", "lemon")
	c.finds("lemon", "memory/a.md")
	stored, err := blobs.List(t.Context(), "agents/main/memory-index/")
	testkit.Must(t, err)
	tag, err := blobs.Put(t.Context(), stored[0].Key, []byte("spiny-memory-999\nanother layout"), platform.BlobCondition{})
	testkit.Must(t, err)
	restart()
	if warnings := c.finds("lemon", "memory/a.md"); !strings.Contains(warnings, "newer Spiny; upgrade") {
		t.Errorf("the warnings are %q", warnings)
	}
	if blob, err := blobs.Get(t.Context(), stored[0].Key); err != nil || blob.ETag != tag {
		t.Errorf("the index became %q (%v)", blob.Data, err)
	}
}

func TestANewerTranscriptIsNotIndexed(t *testing.T) {
	if _, _, err := transcript.Speech([]byte(`{"type":"session","version":999}`)); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("got %v, want ErrNewer", err)
	}
}
