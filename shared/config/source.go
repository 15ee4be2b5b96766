package config

import (
	"context"
	"sync"
)

// Source returns the config in force. It returns the same pointer until the config changes, so a
// stage asks once for each piece of work and sees one config throughout it.
type Source func(ctx context.Context) (*Config, error)

// Fixed returns a source that never changes.
func Fixed(cfg *Config) Source {
	return func(context.Context) (*Config, error) { return cfg, nil }
}

// Derive returns build with its result kept for as long as the config stays the same.
func Derive[T any](build func(*Config) T) func(*Config) T {
	var (
		mu    sync.Mutex
		built *Config
		value T
	)
	return func(cfg *Config) T {
		mu.Lock()
		defer mu.Unlock()
		if cfg != built {
			built, value = cfg, build(cfg)
		}
		return value
	}
}
