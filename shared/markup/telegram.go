package markup

import "strings"

const (
	telegramMaxLength = 4096
	// Telegram shows text beyond this many entities without its formatting.
	telegramMaxEntities = 100
	// The Bot API refuses longer HTML before it parses it.
	telegramMaxBytes = 32 << 10
)

var (
	htmlText      = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	htmlAttribute = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;")
)

type tag struct{ open, close string }

func telegramHTML(piece document, limit int) (Chunk, bool) {
	piece = piece.trimmed()
	var (
		b        strings.Builder
		open     []tag
		entities int
	)
	closeTo := func(depth int) {
		for ; len(open) > depth; open = open[:len(open)-1] {
			b.WriteString(open[len(open)-1].close)
		}
	}
	for text, s := range piece.all() {
		want := telegramTags(s)
		shared := 0
		for shared < min(len(open), len(want)) && open[shared] == want[shared] {
			shared++
		}
		closeTo(shared)
		for _, t := range want[shared:] {
			b.WriteString(t.open)
		}
		if entities += len(want) - shared; entities > telegramMaxEntities {
			return Chunk{}, false
		}
		open = want
		b.WriteString(htmlText.Replace(text))
	}
	closeTo(0)

	chunk := Chunk{Text: b.String()}
	if plain := piece.plain(limit); plain != chunk.Text {
		chunk.Plain = plain
	}
	return chunk, len(chunk.Text) <= telegramMaxBytes
}

// telegramTags lists the tags for s, outermost first. Telegram lets code share its text with
// nothing but a quote, so code gives way to a link, and emphasis gives way to code.
func telegramTags(s style) (tags []tag) {
	if s.quote {
		tags = append(tags, tag{"<blockquote>", "</blockquote>"})
	}
	switch {
	case s.pre && s.language != "":
		return append(tags, tag{`<pre><code class="language-` + htmlAttribute.Replace(s.language) + `">`, "</code></pre>"})
	case s.pre:
		return append(tags, tag{"<pre>", "</pre>"})
	case s.link != "":
		tags = append(tags, tag{`<a href="` + htmlAttribute.Replace(s.link) + `">`, "</a>"})
	case s.code:
		return append(tags, tag{"<code>", "</code>"})
	}
	if s.bold {
		tags = append(tags, tag{"<b>", "</b>"})
	}
	if s.italic {
		tags = append(tags, tag{"<i>", "</i>"})
	}
	if s.strike {
		tags = append(tags, tag{"<s>", "</s>"})
	}
	return tags
}
