package local

import (
	"context"
	"errors"
	"strings"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// secretSuffix has a character that no name has, so that "a" and "a/b" can both be secrets.
const secretSuffix = "@secret"

// secrets keeps each secret in a file of its own that only the user can read.
type secrets struct{ files blobs }

func (s secrets) Read(ctx context.Context, folder string) (map[string]secret.Value, error) {
	prefix, err := platform.SecretFolder(folder)
	if err != nil {
		return nil, err
	}
	files, err := s.files.List(ctx, prefix)
	if err != nil {
		return nil, err
	}
	found := map[string]secret.Value{}
	for _, file := range files {
		name, ok := strings.CutSuffix(file.Key, secretSuffix)
		if !ok {
			continue
		}
		if blob, err := s.files.Get(ctx, file.Key); err == nil {
			found[name] = secret.New(string(blob.Data))
		} else if !errors.Is(err, platform.ErrNotFound) {
			return nil, err
		}
	}
	return found, nil
}

func (s secrets) Put(ctx context.Context, name string, value secret.Value) error {
	if err := platform.ValidateSecret(name, value); err != nil {
		return err
	}
	_, err := s.files.Put(ctx, name+secretSuffix, []byte(value.Reveal()), platform.BlobCondition{})
	return err
}

func (s secrets) Delete(ctx context.Context, name string) error {
	if err := platform.ValidateSecretName(name); err != nil {
		return err
	}
	return s.files.Delete(ctx, name+secretSuffix)
}
