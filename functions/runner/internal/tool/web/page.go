package web

import (
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	readability "codeberg.org/readeck/go-readability/v2"
	htmltomarkdown "github.com/JohannesKaufmann/html-to-markdown/v2"
	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"
)

// maxElements bounds extraction, which cannot be interrupted.
const maxElements = 50_000

// page is a downloaded document.
type page struct {
	url         *url.URL
	contentType string
	body        []byte
	// partial is set if body is only the beginning.
	partial bool
}

func (p page) text(markdown bool) (string, error) {
	kind, _, _ := mime.ParseMediaType(p.contentType)
	if kind == "" || kind == "application/octet-stream" {
		kind, _, _ = mime.ParseMediaType(http.DetectContentType(p.body))
	}
	switch {
	case kind == "text/html", kind == "application/xhtml+xml":
		return p.article(markdown)
	case strings.HasPrefix(kind, "text/"), strings.HasSuffix(kind, "json"), strings.HasSuffix(kind, "+xml"),
		kind == "application/xml", kind == "application/javascript", kind == "application/yaml":
		return p.decoded()
	default:
		return "", fmt.Errorf("the content is %s, and web_fetch reads only HTML, JSON and text", clip(kind, 80))
	}
}

func (p page) decoded() (string, error) {
	encoding, name, certain := charset.DetermineEncoding(p.body, p.contentType)
	text := string(p.body)
	// The guess looks only at the first kilobyte, and takes plain ASCII there for Windows-1252.
	if certain || name != "windows-1252" || !p.isUTF8() {
		var err error
		if text, err = encoding.NewDecoder().String(text); err != nil {
			return "", fmt.Errorf("the page is not valid %s: %w", name, err)
		}
	}
	return strings.TrimPrefix(strings.ToValidUTF8(text, "\uFFFD"), "\uFEFF"), nil
}

// isUTF8 allows for a last character that the size limit cut in two.
func (p page) isUTF8() bool {
	for cut := 1; p.partial && cut < min(utf8.UTFMax, len(p.body)); cut++ {
		if utf8.Valid(p.body[:len(p.body)-cut]) {
			return true
		}
	}
	return utf8.Valid(p.body)
}

func (p page) article(markdown bool) (string, error) {
	source, err := p.decoded()
	if err != nil {
		return "", err
	}
	document, err := html.Parse(strings.NewReader(source))
	if err != nil {
		return "", fmt.Errorf("the page's HTML cannot be read: %w", err)
	}
	parser := readability.NewParser()
	parser.MaxElemsToParse = maxElements
	article, err := parser.ParseAndMutate(document, p.url)
	if err != nil {
		return "", fmt.Errorf("the page's text cannot be extracted: %w", err)
	}
	var text strings.Builder
	if title := article.Title(); title != "" {
		text.WriteString("Title: " + title + "\n\n")
	}
	switch {
	case article.Node == nil:
		text.WriteString("(No readable text. The page may need JavaScript.)")
	case markdown:
		var converted []byte
		converted, err = htmltomarkdown.ConvertNode(article.Node)
		text.Write(converted)
	default:
		err = article.RenderText(&text)
	}
	return text.String(), err
}
