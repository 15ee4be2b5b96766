package platform

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/secret"
)

// MaxSecretBytes is the size of a standard SSM parameter.
const MaxSecretBytes = 4096

// Secrets stores credentials under slash-separated names of letters, digits and "_.-".
type Secrets interface {
	// Read returns the secrets at any depth below a folder, by their full names.
	Read(ctx context.Context, folder string) (map[string]secret.Value, error)
	// Put stores a secret of 1 to [MaxSecretBytes] bytes, replacing any of that name.
	Put(ctx context.Context, name string, value secret.Value) error
	// Delete removes a secret, if there is one.
	Delete(ctx context.Context, name string) error
}
