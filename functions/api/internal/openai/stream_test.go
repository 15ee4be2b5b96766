package openai

import (
	"encoding/json"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestDeltasEndWithTheWholeReply(t *testing.T) {
	for name, c := range map[string]struct {
		drafts []string
		reply  string
		want   []string
	}{
		"no drafts":          {nil, "ab", []string{"ab"}},
		"growing":            {[]string{"a", "a b"}, "a b c", []string{"a", " b", " c"}},
		"space at the edges": {[]string{"\na ", "\na b\n"}, "a b", []string{"a", " b"}},
		"retry that agrees":  {[]string{"a b", "", "a", "a b c"}, "a b c", []string{"a b", " c"}},
		"retry that differs": {[]string{"a b", "a", "a x"}, "a x y", []string{"a b", "\n\na x", " y"}},
		"retry that is less": {[]string{"a b", "a"}, "a", []string{"a b", "\n\na"}},
		"tool step":          {[]string{"Looking.", "", "It"}, "It is 3.", []string{"Looking.", "\n\nIt", " is 3."}},
	} {
		w := httptest.NewRecorder()
		s := Completion{}.Stream(w)
		for _, draft := range c.drafts {
			s.Draft(draft)
		}
		s.Finish(c.reply, nil)
		var got []string
		for event := range strings.SplitSeq(strings.TrimSuffix(w.Body.String(), "\n\ndata: [DONE]\n\n"), "\n\n") {
			var chunk struct{ Choices []choice }
			if err := json.Unmarshal([]byte(strings.TrimPrefix(event, "data: ")), &chunk); err != nil {
				t.Fatalf("%s: event %q: %v", name, event, err)
			}
			if text := chunk.Choices[0].Delta.Content; text != "" {
				got = append(got, text)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: deltas are %q, want %q", name, got, c.want)
		}
	}
}

func TestQuietStreamIsKeptAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := httptest.NewRecorder()
		s := Completion{}.Stream(w)
		time.Sleep(2*keepAlivePeriod + time.Second)
		s.Finish("late", nil)
		if n := strings.Count(w.Body.String(), "\n: keep-alive\n"); n != 2 {
			t.Errorf("%d comments, want 2, in %s", n, w.Body)
		}
	})
}
