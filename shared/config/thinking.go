package config

import (
	"strings"

	"github.com/spiny-gateway/spiny/internal/setting"
)

// ThinkingLevel is how hard a model reasons before it answers. The zero value leaves that to the provider.
type ThinkingLevel string

// The thinking levels, from least to most.
const (
	ThinkingOff     ThinkingLevel = "off"
	ThinkingMinimal ThinkingLevel = "minimal"
	ThinkingLow     ThinkingLevel = "low"
	ThinkingMedium  ThinkingLevel = "medium"
	ThinkingHigh    ThinkingLevel = "high"
	ThinkingXHigh   ThinkingLevel = "xhigh"
)

var thinkingWords = map[string]ThinkingLevel{
	"off": ThinkingOff, "minimal": ThinkingMinimal, "low": ThinkingLow,
	"medium": ThinkingMedium, "high": ThinkingHigh, "xhigh": ThinkingXHigh,
	"on": ThinkingLow, "adaptive": ThinkingMedium, "max": ThinkingXHigh,
}

// ParseThinkingLevel reads a level in any letter case, and reports whether the word is one.
func ParseThinkingLevel(word string) (ThinkingLevel, bool) {
	level, ok := thinkingWords[strings.ToLower(strings.TrimSpace(word))]
	return level, ok
}

// thinkingAs gives the model the level of a thinkingDefault setting.
func (m Model) thinkingAs(field cursor) Model {
	m.Thinking = setting.Translate(field, "", "", thinkingWords)
	return m
}
