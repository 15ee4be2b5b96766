package config

import (
	"slices"

	"github.com/spiny-gateway/spiny/internal/setting"
)

// The sections are written in these two words.
type (
	cursor = setting.Cursor
	lack   = setting.Lack
)

// layers are the places where one setting may stand, the strongest first.
type layers []cursor

func (l layers) key(name string) layers {
	below := make(layers, len(l))
	for i, c := range l {
		below[i] = c.Key(name)
	}
	return below
}

func (l layers) strongest() cursor {
	return l[max(0, slices.IndexFunc(l, cursor.Present))]
}
