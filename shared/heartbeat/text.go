package heartbeat

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

const (
	defaultPrompt = "This is a scheduled heartbeat, and nobody is waiting. Do what HEARTBEAT.md in your context lists, " +
		"and take up nothing from earlier conversation. If nothing needs attention, reply HEARTBEAT_OK. Otherwise reply with the alert alone."

	okToken = "[*_`~]*(?:<\\w+>)?HEARTBEAT\\\\?_OK(?:</\\w+>)?[*_`~]*"
)

var (
	okAtEnds = regexp.MustCompile(`(?i)^(?:` + okToken + `(?:[\s.!:,。—]+|$))+|(?:\s*` + okToken + `[.!。]*)+$`)
	comments = regexp.MustCompile(`(?s)<!--.*?(?:-->|$)|\A---\r?\n(?:\w+:[^\n]*\n)+---`)
	// idleLine is a heading, a rule, a fence, or a list item with nothing in it.
	idleLine = regexp.MustCompile("^(?:#+(?:\\s.*)?|[-*_=+]*|```\\w*|[-*+]\\s*\\[[ xX]?\\])$")
)

// hasTasks reports whether a HEARTBEAT.md holds more than comments and headings.
func hasTasks(file string) bool {
	for line := range strings.Lines(comments.ReplaceAllString(file, "")) {
		if !idleLine.MatchString(strings.TrimSpace(line)) {
			return true
		}
	}
	return false
}

// Alert returns what a reply has to tell, without HEARTBEAT_OK at either end. Beside the token,
// up to ackMaxChars characters count as nothing.
func Alert(reply string, ackMaxChars int) string {
	reply = strings.TrimSpace(reply)
	rest := strings.TrimSpace(okAtEnds.ReplaceAllString(reply, ""))
	if rest != reply && utf8.RuneCountInString(rest) <= ackMaxChars {
		return ""
	}
	return rest
}
