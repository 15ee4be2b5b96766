package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestBadSettingsAreAllNamed(t *testing.T) {
	for _, context := range []map[string]any{
		{"stack": "my_bot"},
		{"stack": strings.Repeat("a", 41)},
		{"arch": "arm"},
		{"connector": "yes"},
		{"connectorPorts": "6697"},
		{"connectorPorts": "6660-6669"},
		{"connectorPorts": "6697,0"},
		{"connectorPorts": 65536.0},
		{"runnerConcurrency": "1"},
		{"runnerConcurrency": 2.5},
		{"runnerTimeout": "15m"},
		{"runnerTimeout": 1801.0},
		{"runnerMemory": "64"},
		{"alarmEmail": "owner"},
		{"alarmEmail": "Owner <owner@example.com>"},
		{"dashboard": "no", "arch": true},
	} {
		_, err := readSettings(func(key string) any { return context[key] })
		for key, value := range context {
			if want := fmt.Sprintf(`the setting %s is "%v"; use `, key, value); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%v gave %v; want %q in it", context, err, want)
			}
		}
	}
}
