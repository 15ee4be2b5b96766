package recall

import (
	"regexp"
	"strings"
)

// scaffolding matches what models leak into their text. A block that is never closed runs to the end.
var scaffolding = `(?is)` + strings.Join([]string{
	block(`think(?:ing)?|thought|antthinking`),
	block(`relevant[-_]memories`),
	block(`tool_calls`), block(`function_calls`), block(`minimax:tool_call`),
	block(`tool_call`), block(`function_call`), block(`tool_result`),
	`<invoke\s+name=.*?(?:</invoke>|\z)`,
	`</(?:minimax:tool_call|think(?:ing)?)>`,
	`\[Tool Call: [^\]\n]*\](?:\s*Arguments:\s*(?:\{\s*\n.*?\n\}|[^\n]*))?`,
	`\[Tool Result for ID [^\]\n]*\].*?(?:\n\n|\z)`,
	`\[Historical context: [^\]]*\]`,
	`<[|｜][^|｜<>\n]{1,64}[|｜]>`,
}, "|")

// scaffoldingOrCode matches whichever starts first.
var scaffoldingOrCode = regexp.MustCompile("(?s:```.*?```)|`[^`\n]+`|" + scaffolding)

func block(names string) string {
	return `<(?:` + names + `)(?:\s[^<>]*)?>.*?(?:</(?:` + names + `)\s*>|\z)`
}

// clean removes scaffolding from a model's text. Code that shows such tags is kept.
func clean(text string) string {
	return strings.TrimSpace(scaffoldingOrCode.ReplaceAllStringFunc(text, func(match string) string {
		if match[0] == '`' {
			return match
		}
		return ""
	}))
}
