package tokens

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestCutFitsTheLimitAndKeepsBothEnds(t *testing.T) {
	for _, filler := range []string{"a", "é", "龍🦞 "} {
		text := "START" + strings.Repeat(filler, 5000) + "END"
		for _, limit := range []int{minResultTokens, 200, 1500} {
			short := Cut(text, limit)
			if OfText(short) > limit || !utf8.ValidString(short) || !strings.HasPrefix(short, "START") || !strings.HasSuffix(short, "END") {
				t.Errorf("cut to %d tokens, %q gives %d: %q", limit, filler, OfText(short), short)
			}
		}
	}
}

func TestOnlyTheLongestResultsAreCutAndOnlyInACopy(t *testing.T) {
	long, short := strings.Repeat("a", 9000), strings.Repeat("b", 600)
	events := []transcript.Event{{Role: transcript.User, Content: long}, {Role: transcript.Tool, Content: long}, {Role: transcript.Tool, Content: short}}
	cut := CutResults(events, 4000)
	if OfEvents(cut) > 4000 || cut[0].Content != long || cut[2].Content != short || events[1].Content != long {
		t.Errorf("%d tokens are left, in texts of %d, %d and %d bytes", OfEvents(cut), len(cut[0].Content), len(cut[1].Content), len(cut[2].Content))
	}
}
