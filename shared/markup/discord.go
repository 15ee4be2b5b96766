package markup

import (
	"regexp"
	"strings"
)

var (
	// discordSpecial matches a URL, in which a backslash would be part of the address, or a mark.
	discordSpecial = regexp.MustCompile("https?://[^\\s<]+|[\\\\*_~`|<\\[\\]]|^[#>-]")
	discordTarget  = strings.NewReplacer("(", "%28", ")", "%29", "<", "%3C", ">", "%3E", " ", "%20", `\`, "%5C")
)

// Mentions such as @everyone have no escape; the adapter switches them off.
var discord = marked{
	maxLength: 2000,
	bold:      "**", italic: "_", strike: "~~",
	midWord:   []string{"**", "~~"},
	languages: true,
	prose:     discordProse,
	code:      discordCode,
	fenced:    asIs,
	// Discord shows the marks of a link whose label looks like an address.
	labels: func(label, target string) bool { return isWebLink(target) && !strings.Contains(label, "://") },
	link: func(label, target string) string {
		return "[" + discordProse(label) + "](" + discordTarget.Replace(target) + ")"
	},
}

func discordProse(text string) string {
	return discordSpecial.ReplaceAllStringFunc(text, func(match string) string {
		if isWebLink(match) {
			return match
		}
		return `\` + match
	})
}

func discordCode(text string) string {
	if strings.Contains(text, "``") {
		text = partBackticks(text)
	}
	if strings.Contains(text, "`") {
		return "`` " + text + " ``"
	}
	return "`" + text + "`"
}
