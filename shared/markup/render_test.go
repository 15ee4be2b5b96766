package markup_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/markup"
)

var telegram = markup.Format{Dialect: markup.TelegramHTML, Limit: 4096}

func TestRendersTelegramHTML(t *testing.T) {
	for markdown, want := range map[string]string{
		"**b** *i* _i_ ~~s~~ `c`":               "<b>b</b> <i>i</i> <i>i</i> <s>s</s> <code>c</code>",
		"**a *b* c**":                           "<b>a <i>b</i> c</b>",
		"这是**粗体**文字":                            "这是<b>粗体</b>文字",
		"**run `make` now**":                    "<b>run </b><code>make</code><b> now</b>",
		"[`a` **b**](https://x.test/?a=1&b=\")": `<a href="https://x.test/?a=1&amp;b=&quot;">a <b>b</b></a>`,
		"[](https://x.test)":                    `<a href="https://x.test">https://x.test</a>`,
		"![cat](https://x.test/c \"Tom\")":      `<a href="https://x.test/c">cat</a> (Tom)`,
		"[me](tg://user?id=5)":                  `<a href="tg://user?id=5">me</a>`,
		"[mail](mailto:a@x.test)":               `<a href="mailto:a@x.test">mail</a>`,
		"<https://x.test>":                      `<a href="https://x.test">https://x.test</a>`,
		"# Title\ntext\n\n## Next\n\nmore":      "<b>Title</b>\ntext\n\n<b>Next</b>\n\nmore",
		"Do:\n- a\n  - b\n    c\n- d\n\nend":    "Do:\n• a\n  • b\n    c\n• d\n\nend",
		"1. a\n1. b\n\ntext":                    "1. a\n2. b\n\ntext",
		"- a\n\n- b":                            "• a\n\n• b",
		"- [x] done\n- [ ] open":                "☑ done\n☐ open",
		"> a\n>\n> > b `c`\n\nd":                "<blockquote>a\n\nb <code>c</code></blockquote>\n\nd",
		"```go\n\tif a < b {\n\n}\n```\nok":     "<pre><code class=\"language-go\">\tif a &lt; b {\n\n}</code></pre>\nok",
		"```\nopen":                             "<pre>open</pre>",
		"```sh run.sh\nls\n```":                 "sh run.sh\n<pre><code class=\"language-sh\">ls</code></pre>",
		"a\n\n---\n\nb":                         "a\n\n———\n\nb",
		"intro\n|a|\n|-|\n|b|\n---":             "intro\n\n<pre>a\n-\nb</pre>\n\n———",
		"a\r\nb\r\n\r\nc":                       "a\nb\n\nc",
		`\*a\* &amp;lt; &copy; \&copy;`:         "*a* &amp;lt; © &amp;copy;",
		"bad \xff byte":                         "bad \uFFFD byte",
		"| n | 名前 |\n|--:|---|\n| 100 | `a\\|b` | extra |\n| 2 |": "<pre>  n | 名前\n----+-----\n100 | a|b  | extra\n  2 |</pre>",
	} {
		if got := markup.Split(markdown, telegram); len(got) != 1 || got[0].Text != want {
			t.Errorf("Split(%q)\n got %q\nwant %q", markdown, got, want)
		}
	}
}

func TestTextThatOnlyLooksLikeMarkupSurvives(t *testing.T) {
	for _, text := range []string{
		"one\ntwo\n\nthree", "snake_case_name", "__init__.py", "2*3*4", "2**10 and 3**2", "(a+b)*c*(d)",
		"src/**/*.go and lib/**/*.go", "~5 or~6~", `C:\Users\_me\.ssh\*.pub`, `\\server\share\.git`, "C:\\dir\\\nnext",
		"<div>\n<b>x</b> <!-- y -->\n</div>", "<std::vector>", "a & b <&>", "handlers[i](event)",
		"[x](javascript:alert(1))", "[x](tg://proxy?server=x.test)", "[x](http://)", "[1]: https://x.test",
		`D:\.git`, "42.", "3. c\n7. g", "-", ">", "#", "```",
	} {
		chunks := markup.Split(text, telegram)
		if len(chunks) != 1 || visible(t, chunks[0]) != text || strings.Contains(chunks[0].Text, "<") {
			t.Errorf("Split(%q) = %q", text, chunks)
		}
	}
}

func TestPlain(t *testing.T) {
	const link = "see [the **docs**](https://x.test) <now>"
	for _, c := range []struct {
		markdown string
		limit    int
		want     string
	}{
		{"nothing special", 100, ""},
		{link, 35, "see the docs (https://x.test) <now>"},
		{link, 34, "see the docs <now>"},
		{"<https://x.test>", 100, "https://x.test"},
	} {
		if got := markup.Split(c.markdown, markup.Format{Dialect: markup.TelegramHTML, Limit: c.limit})[0].Plain; got != c.want {
			t.Errorf("Plain of %q within %d = %q, want %q", c.markdown, c.limit, got, c.want)
		}
	}
}

func TestVerbatimWithoutLimitIsUntouched(t *testing.T) {
	text := strings.Repeat(" **a** <b>\r\n", 1000)
	if diff := cmp.Diff([]markup.Chunk{{Text: text}}, markup.Split(text, markup.Format{})); diff != "" {
		t.Error(diff)
	}
}
