package auth

import (
	"context"
	"fmt"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Parse reads one profile as OpenClaw stores it. Its Problem says if it cannot be used.
func Parse(data []byte, agent ids.Agent, id string) Profile {
	return decodeProfile(data, agent, id, Set)
}

// Stored reports whether a profile of this agent, id and origin is in the secrets.
func (p Profile) Stored(ctx context.Context, secrets platform.Secrets) (bool, error) {
	stored, err := secrets.Read(ctx, folder+string(p.Origin))
	if err != nil {
		return false, fmt.Errorf("read the auth profiles: %w", err)
	}
	_, found := stored[p.secretName()]
	return found, nil
}

// Store puts the profile in the secrets, replacing any of its id.
func (p Profile) Store(ctx context.Context, secrets platform.Secrets) error {
	return secrets.Put(ctx, p.secretName(), p.secret())
}
