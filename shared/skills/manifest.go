package skills

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
)

const (
	maxFrontMatterBytes = 32 << 10
	maxNameChars        = 128
	maxDescriptionChars = 2000
)

// manifest is what a SKILL.md's front matter says.
type manifest struct {
	name, description string
	// manual keeps the skill out of the prompt.
	manual bool
	gates  gates
}

var (
	frontMatter = regexp.MustCompile(`(?s)\A\s*---[ \t]*\n(.*?\n)??(?:---|\.\.\.)[ \t]*(?:\n|\z)`)
	topLevelKey = regexp.MustCompile(`(?m)^["']?([\w-]+)["']?[ \t]*:`)
)

func frontFields(text string) (map[string]string, error) {
	match := frontMatter.FindStringSubmatch(text[:min(len(text), maxFrontMatterBytes)])
	if match == nil {
		return nil, fmt.Errorf("it must start with front matter of at most %d KiB between two --- lines", maxFrontMatterBytes>>10)
	}
	return splitFields(match[1]), nil
}

func parseManifest(folder string, data []byte) (m manifest, err error) {
	fields, err := frontFields(textfile.Intact(data))
	if err != nil {
		return m, err
	}
	m.name, m.description = cmp.Or(scalar(fields["name"]), folder), scalar(fields["description"])
	m.manual = isTrue(scalar(fields["disable-model-invocation"]))
	switch {
	case m.description == "":
		return m, errors.New("its front matter needs a description")
	case utf8.RuneCountInString(m.name) > maxNameChars:
		return m, fmt.Errorf("its name is longer than %d characters", maxNameChars)
	}
	if chars := []rune(m.description); len(chars) > maxDescriptionChars {
		m.description = string(chars[:maxDescriptionChars]) + "…"
	}
	if m.gates, err = parseGates(fields["metadata"]); err != nil {
		return m, fmt.Errorf("its metadata cannot be read as YAML or JSON5: %w", err)
	}
	return m, nil
}

// splitFields returns the source of each top-level value, so that one which is not YAML spoils no other.
func splitFields(block string) map[string]string {
	fields := map[string]string{}
	keys := topLevelKey.FindAllStringSubmatchIndex(block, -1)
	for i, key := range keys {
		end := len(block)
		if i+1 < len(keys) {
			end = keys[i+1][0]
		}
		fields[strings.ToLower(block[key[2]:key[3]])] = block[key[1]:end]
	}
	return fields
}

func decodeYAML[T any](source string) (T, error) {
	var field struct{ Value T }
	err := yaml.Unmarshal([]byte("value: "+source), &field)
	return field.Value, err
}

// scalar reads text onto one line. What YAML refuses, such as an unquoted colon, is taken as written.
func scalar(source string) string {
	text, err := decodeYAML[string](source)
	if err != nil {
		text = source
	}
	return strings.Join(strings.Fields(text), " ")
}

func isTrue(text string) bool {
	yes, _ := strconv.ParseBool(text)
	return yes || strings.EqualFold(text, "yes") || strings.EqualFold(text, "on")
}

func parseGates(source string) (gates, error) {
	if quoted, err := decodeYAML[string](source); err == nil {
		source = quoted
	}
	// JSON is YAML, but JSON5's comments and keys without a space after them are not.
	if tree, err := json5.Parse("metadata", source); err == nil {
		if strict, err := tree.MarshalJSON(); err == nil {
			source = string(strict)
		}
	}
	// The last two are OpenClaw's earlier names, which published skills still carry.
	metadata, err := decodeYAML[struct{ OpenClaw, Clawdbot, Moltbot *gates }](source)
	return *cmp.Or(metadata.OpenClaw, metadata.Clawdbot, metadata.Moltbot, &gates{}), err
}
