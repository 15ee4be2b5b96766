package markup_test

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/markup"
)

func TestMain(m *testing.M) {
	// A default: the command line is parsed after this.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func visible(t failer, chunk markup.Chunk) string {
	t.Helper()
	text, err := telegrammock.ParseHTML(chunk.Text)
	if err != nil {
		t.Fatalf("Telegram would refuse %q: %v", chunk.Text, err)
	}
	return text
}

// accepted splits markdown, checks that Telegram would take every chunk, and returns what it would show.
func accepted(t failer, markdown string, limit int) (shown []string) {
	t.Helper()
	for _, chunk := range markup.Split(markdown, markup.Format{Dialect: markup.TelegramHTML, Limit: limit}) {
		text := visible(t, chunk)
		if strings.TrimSpace(text) == "" || len(chunk.Text) > 32<<10 || chunk.Plain == "" && text != chunk.Text {
			t.Fatalf("chunk %q is blank, too large, or lacks its plain form", chunk)
		}
		for _, form := range []string{text, chunk.Plain} {
			if n := len(utf16.Encode([]rune(form))); n > limit || !utf8.ValidString(form) {
				t.Fatalf("%q has %d units of %d, or is not UTF-8", form, n, limit)
			}
		}
		shown = append(shown, text)
	}
	return shown
}

// ink joins texts without the characters that show nothing.
func ink(texts ...string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Cf) {
			return -1
		}
		return r
	}, strings.Join(texts, ""))
}

func TestCutsAtTheBestBoundary(t *testing.T) {
	for text, want := range map[string][]string{
		"aaaa bbbb\n\ncc\nd. e ffff": {"aaaa bbbb", "cc\nd. e ffff"},
		"aaaa bbbb\ncc. dd eeeeee":   {"aaaa bbbb", "cc. dd eeeeee"},
		"aaaa bbbb. cc dd eeeeee":    {"aaaa bbbb.", "cc dd eeeeee"},
		"aaaa bbbb cc dd eeeeeee":    {"aaaa bbbb cc dd", "eeeeeee"},
		"a bbbbbbbbbbbbbbbbbbbbb":    {"a bbbbbbbbbbbbbbbbbb", "bbb"},
		"一二三四五六七八九。一二三四五六七八九十一二": {"一二三四五六七八九。", "一二三四五六七八九十一二"},
	} {
		if diff := cmp.Diff(want, accepted(t, text, 20)); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
}

func TestMarkupCrossesCuts(t *testing.T) {
	label, code := strings.Repeat("link <&> ", 500), strings.Repeat("  if a <&> b {}\n", 300)
	markdown := "**[" + label + "end](https://x.test)**\n\n```go\n" + code + "```"
	if got := ink(accepted(t, markdown, 4096)...); got != ink(label, "end", code) {
		t.Errorf("the text changed: %q", got)
	}
	chunks := markup.Split(markdown, telegram)
	const link, fence = `<a href="https://x.test"><b>`, `<pre><code class="language-go">  if a`
	if len(chunks) != 3 || !strings.HasPrefix(chunks[0].Text, link) ||
		!strings.HasPrefix(chunks[1].Text, link) || !strings.HasPrefix(chunks[2].Text, fence) {
		t.Errorf("styles were not reopened: %.60q", chunks)
	}
}

func TestUnbrokenTextJoinsToTheOriginal(t *testing.T) {
	for _, c := range []struct {
		cluster       string
		count, chunks int
	}{
		{"x", 4096, 1}, {"x", 5000, 2}, {"&", 4096, 1}, {"😀", 3000, 2}, {"漢", 5000, 2},
		{"👨‍👩‍👧‍👦", 1000, 3}, {"🇳🇿🇫🇷🇯🇵", 341, 1}, {"e\u0301\u0302", 2000, 2},
	} {
		text := strings.Repeat(c.cluster, c.count)
		shown := accepted(t, text, 4096)
		if len(shown) != c.chunks || strings.Join(shown, "") != text {
			t.Errorf("%d of %q: %d chunks, want %d that join to the original", c.count, c.cluster, len(shown), c.chunks)
		}
		for _, part := range shown {
			if strings.ReplaceAll(part, c.cluster, "") != "" {
				t.Errorf("a cut fell inside %q", c.cluster)
			}
		}
	}
}

func TestOnlyAnOversizedClusterIsCut(t *testing.T) {
	if diff := cmp.Diff([]string{"a", "e\u0301\u0302", "\u0303b"}, accepted(t, "ae\u0301\u0302\u0303b", 3)); diff != "" {
		t.Error(diff)
	}
}

func TestOtherLimitsOfTelegram(t *testing.T) {
	for word, want := range map[string]int{
		"**é**\n": 3,
		"[é](https://x.test/" + strings.Repeat("p", 500) + ")\n\n": 5,
	} {
		shown := accepted(t, strings.Repeat(word, 250), 4096)
		if len(shown) != want || ink(shown...) != strings.Repeat("é", 250) {
			t.Errorf("250 of %.20q gave %q, want %d chunks", word, shown, want)
		}
	}
}

func TestBlankInputGivesNoChunk(t *testing.T) {
	for _, f := range []markup.Format{{}, {Limit: 2}, telegram, {Dialect: markup.SlackMrkdwn}} {
		if got := markup.Split(" \n\t\u200b\u00a0", f); got != nil {
			t.Errorf("%+v: %q", f, got)
		}
	}
}

var pathological = map[string]string{
	"brackets":     strings.Repeat("[", 1<<20),
	"stars":        strings.Repeat("*", 1<<20),
	"openLinks":    strings.Repeat("[a](", 3300),
	"mixedMarkers": strings.Repeat("*a_ ", 4000),
	"deepEmphasis": strings.Repeat("*", 5000) + "a" + strings.Repeat("*", 5000),
	"deepQuotes":   strings.Repeat(">", 200_000) + "a",
	"deepLists":    strings.Repeat("- ", 100_000) + "a",
	"manyItems":    strings.Repeat("- a\n", 60_000),
	"sparseTable":  strings.Repeat("a|", 5000) + "\n" + strings.Repeat("-|", 5000) + strings.Repeat("\na", 50_000),
	"backslashes":  strings.Repeat(`\.`, 100_000),
	"oneCluster":   "a" + strings.Repeat("\u0301", 1<<19),
}

func TestPathologicalInputKeepsItsText(t *testing.T) {
	for name, markdown := range pathological {
		got := ink(accepted(t, markdown, 4096)...)
		if got == "" || strings.Count(got, "a") != strings.Count(markdown, "a") {
			t.Errorf("%s lost text", name)
		}
		if len(markdown) > 256<<10 && got != markdown {
			t.Errorf("%s was not sent as literal text", name)
		}
	}
}

var (
	clusters = []string{"Ж", "語", "😀", "👩‍👩‍👧", "🇳🇿", "o\u0308"}
	syntax   = []string{
		" ", "\n", "\n\n", "\r\n", "\t", "    ", "*", "**", "_", "~~", "`", "\n```", "\n```go\n", "\n> ", "\n- ", "\n1. ", "\n# ",
		"[", "![", "]", "](", ")", "](https://x.test)", "]: ", `"`, "[x] ", "|", "\n|-|-|\n", "\n---\n", "<", ">", "<b>", "&", "&lt;", `\`, "\xff",
	}
)

func TestNoWordIsLost(t *testing.T) {
	words := func(text string) string {
		return strings.Map(func(r rune) rune {
			if strings.ContainsRune("Ж語😀", r) {
				return r
			}
			return -1
		}, text)
	}
	rapid.Check(t, func(t *rapid.T) {
		markdown := strings.Join(rapid.SliceOfN(rapid.SampledFrom(slices.Concat(clusters, syntax)), 10, 120).Draw(t, "parts"), "")
		shown := accepted(t, markdown, rapid.IntRange(2, 80).Draw(t, "limit"))
		if got, want := words(ink(shown...)), words(markdown); got != want {
			t.Fatalf("%q shows as %q", markdown, shown)
		}
		limit := rapid.IntRange(5, 80).Draw(t, "limit with marks")
		for dialect := range markedLimits {
			if texts := acceptedMarked(t, markdown, markup.Format{Dialect: dialect, Limit: limit}); words(ink(texts...)) != words(markdown) {
				t.Fatalf("dialect %d: %q is sent as %q", dialect, markdown, texts)
			}
		}
	})
}

func TestClustersStayWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOf(rapid.SampledFrom(clusters)).Draw(t, "clusters"), "")
		var joined string
		for _, chunk := range markup.Split(text, markup.Format{Limit: rapid.IntRange(8, 30).Draw(t, "limit")}) {
			joined += chunk.Text
			rest := chunk.Text
			for _, cluster := range clusters {
				rest = strings.ReplaceAll(rest, cluster, "")
			}
			if rest != "" {
				t.Fatalf("%q holds part of a cluster", chunk.Text)
			}
		}
		if joined != text {
			t.Fatalf("joined to %q", joined)
		}
	})
}

const sample = "# Plan\nSome **bold** and [a link](https://x.test), 👩‍👩‍👧.\n\n1. `a`\n   - [x] b\n\n> q\n\n```go\na <&> b\n```\n\n| a | b |\n|---|--:|\n| 1 | 2 |\n\n"

func FuzzSplit(f *testing.F) {
	f.Add(sample, uint8(20))
	f.Add(strings.Join(syntax, "a"), uint8(0))
	f.Fuzz(func(t *testing.T, markdown string, limit uint8) {
		small, large := accepted(t, markdown, int(limit)+2), accepted(t, markdown, 4096)
		if ink(small...) != ink(large...) {
			t.Errorf("the limit changed the text: %q and %q", small, large)
		}
		if ink(markdown) != "" && len(large) == 0 {
			t.Error("nothing would be sent")
		}
		for dialect := range markedLimits {
			if texts := acceptedMarked(t, markdown, markup.Format{Dialect: dialect, Limit: int(limit) + 5}); len(texts) == 0 && len(large) > 0 {
				t.Errorf("dialect %d: nothing would be sent", dialect)
			}
		}
	})
}

func BenchmarkSplit(b *testing.B) {
	run := func(name, markdown string) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				markup.Split(markdown, telegram)
			}
		})
	}
	run("short", "Sure, the meeting is at three tomorrow.")
	run("formatted", sample)
	run("long", strings.Repeat(sample, 100))
	for name, markdown := range pathological {
		run(name, markdown)
		b.Run(name+"/discord", func(b *testing.B) {
			for b.Loop() {
				markup.Split(markdown, markup.Format{Dialect: markup.DiscordMarkdown})
			}
		})
	}
}

func TestAlignmentDoesNotMultiplyATable(t *testing.T) {
	const columns = 30
	table := strings.Repeat("|"+strings.Repeat("w", 40), columns) + "|\n" + strings.Repeat("|-", columns) + "|\n" +
		strings.Repeat(strings.Repeat("|1", columns)+"|\n", 500)
	if shown := strings.Join(accepted(t, table, 4096), ""); len(shown) > 3*len(table) || strings.Count(shown, "1") != 500*columns {
		t.Errorf("a table of %d bytes shows as %d", len(table), len(shown))
	}
}
