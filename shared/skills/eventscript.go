package skills

import (
	"fmt"

	"github.com/spiny-gateway/spiny/internal/textfile"
)

// HookEvents returns metadata.openclaw.events of a HOOK.md, whose front matter is written like a skill's.
func HookEvents(data []byte) ([]string, error) {
	fields, err := frontFields(textfile.Intact(data))
	if err != nil {
		return nil, err
	}
	metadata, err := parseGates(fields["metadata"])
	if err != nil {
		return nil, fmt.Errorf("its metadata cannot be read as YAML or JSON5: %w", err)
	}
	return metadata.Events, nil
}
