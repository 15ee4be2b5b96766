// Package markup renders a model's Markdown for a chat service and splits it into messages.
//
// Markdown is parsed once into a document: the text that a reader sees, in runs of one style. The
// document is cut into pieces, and a dialect only has to write out one piece.
package markup

import "strings"

// Dialect is a service's way of writing formatted text.
type Dialect int

const (
	// Verbatim passes the Markdown on as it is.
	Verbatim Dialect = iota
	// TelegramHTML is the HTML parse mode of Telegram's Bot API.
	TelegramHTML
	// SlackMrkdwn is the text of a Slack message. Its limit counts the markup too.
	SlackMrkdwn
	// DiscordMarkdown is the content of a Discord message. Its limit counts the markup too.
	DiscordMarkdown
	// WhatsAppText is the body of a WhatsApp text message. Its limit counts the markup too.
	WhatsAppText
)

// Format says how a service wants its messages.
type Format struct {
	Dialect Dialect
	// Limit is the length of the longest message in UTF-16 units, as the service counts it.
	// Zero or less means the service's own limit, and none for [Verbatim]. One escaped character
	// is never cut, so Slack needs at least 5.
	Limit int
}

// Chunk is one message.
type Chunk struct {
	Text string `json:"text"`
	// Plain is the same message without markup, for when the service refuses Text. It keeps link
	// targets where they fit, is within the limit too, and is empty when it equals Text.
	Plain string `json:"plain,omitempty"`
}

// Split renders markdown as messages that each fit f, in order. It cuts between paragraphs where
// it can, then lines, sentences, words and grapheme clusters, and never inside a code point.
// Styles that cross a cut are closed and reopened. Invalid UTF-8 is repaired, and no chunk is
// blank, so blank input gives none.
//
// Markdown that is over 256 KiB, or so dense with markers that parsing would be slow, is sent
// as literal text.
func Split(markdown string, f Format) []Chunk {
	markdown = strings.ToValidUTF8(markdown, "\uFFFD")
	switch {
	case isBlank(markdown):
		return nil
	case f.Dialect == TelegramHTML:
		if f.Limit <= 0 || f.Limit > telegramMaxLength {
			f.Limit = telegramMaxLength
		}
		return split(parse(markdown), f.Limit, telegramHTML)
	case f.Dialect == SlackMrkdwn:
		return slack.split(markdown, f.Limit)
	case f.Dialect == DiscordMarkdown:
		return discord.split(markdown, f.Limit)
	case f.Dialect == WhatsAppText:
		return whatsApp.split(markdown, f.Limit)
	case f.Limit <= 0:
		return []Chunk{{Text: markdown}}
	default:
		return split(literal(markdown), f.Limit, verbatim)
	}
}

// A renderer writes out a piece whose visible text is within limit. It reports false if the
// result breaks another of the service's limits, and is then given a shorter piece.
type renderer func(piece document, limit int) (chunk Chunk, fits bool)

func verbatim(piece document, _ int) (Chunk, bool) { return Chunk{Text: piece.text}, true }
