package codec_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestAnyTextFitsAQueue(t *testing.T) {
	p := testkit.Platform(t)
	for _, text := range []string{"", "plain", "\x00\x1b\uFFFE\uFFFF🦞", strings.Repeat("é", platform.MaxBodyBytes)} {
		data, err := codec.Encode(t.Context(), p.Blobs, text)
		testkit.Must(t, err)
		testkit.Must(t, platform.ValidateMessage("g", data))
		if got, err := codec.Decode[string](t.Context(), p.Blobs, data); got != text || err != nil {
			t.Errorf("%.20q came back as %.20q, %v", text, got, err)
		}
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	if _, err := codec.Unmarshal[string](fmt.Appendf(nil, `{"v":%d,"data":{"another":"shape"}}`, codec.Version+1)); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("got %v, want ErrNewer", err)
	}
}

func TestSpillsAreSweptOnlyWhenOld(t *testing.T) {
	p := testkit.Platform(t)
	data, err := codec.Encode(t.Context(), p.Blobs, strings.Repeat("x", 1<<20))
	testkit.Must(t, err)
	for _, c := range []struct {
		age  time.Duration
		want error
	}{{codec.SpillLife - time.Hour, nil}, {codec.SpillLife + time.Hour, platform.ErrNotFound}} {
		testkit.Must(t, codec.SweepSpills(t.Context(), p.Blobs, time.Now().Add(c.age)))
		if _, err := codec.Decode[string](t.Context(), p.Blobs, data); !errors.Is(err, c.want) {
			t.Errorf("after %s: got %v, want %v", c.age, err, c.want)
		}
	}
}
