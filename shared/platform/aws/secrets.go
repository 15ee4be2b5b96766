package aws

import (
	"context"
	"encoding/base64"
	"fmt"
	"strings"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/ssm"
	"github.com/aws/aws-sdk-go-v2/service/ssm/types"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// secrets keeps each secret as a SecureString below path: as it is where SSM allows that, so that
// people can use the AWS tools on it, and otherwise encoded.
type secrets struct {
	client *ssm.Client
	path   string
}

func (s secrets) Read(ctx context.Context, folder string) (map[string]secret.Value, error) {
	prefix, err := platform.SecretFolder(folder)
	if err != nil {
		return nil, err
	}
	path := strings.TrimSuffix(s.path+prefix, "/")
	found := map[string]secret.Value{}
	in := &ssm.GetParametersByPathInput{Path: &path, Recursive: new(true), WithDecryption: new(true)}
	for pages := ssm.NewGetParametersByPathPaginator(s.client, in); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, fmt.Errorf("read the secrets in %s: %w", path, err)
		}
		for _, parameter := range page.Parameters {
			name, value := strings.TrimPrefix(sdk.ToString(parameter.Name), s.path), sdk.ToString(parameter.Value)
			if encoded, ok := strings.CutPrefix(value, platform.EncodedSecretPrefix); ok {
				decoded, err := base64.StdEncoding.DecodeString(encoded)
				if err != nil {
					return nil, fmt.Errorf("the secret %s is damaged; store it again: %w", name, err)
				}
				value = string(decoded)
			}
			found[name] = secret.New(value)
		}
	}
	return found, nil
}

func (s secrets) Put(ctx context.Context, name string, value secret.Value) error {
	if err := platform.ValidateSecret(name, value); err != nil {
		return err
	}
	stored := value.Reveal()
	if !platform.PlainSecret(value) {
		stored = platform.EncodedSecretPrefix + base64.StdEncoding.EncodeToString([]byte(stored))
	}
	_, err := s.client.PutParameter(ctx, &ssm.PutParameterInput{
		Name: new(s.path + name), Value: &stored, Overwrite: new(true),
		Type: types.ParameterTypeSecureString, Tier: types.ParameterTierStandard,
	})
	switch {
	case errorCode(err) == "ValidationException":
		// SSM's own words may quote the value.
		return fmt.Errorf("%w: SSM refused the name or the value of the secret %s", platform.ErrInvalid, name)
	case err != nil:
		return fmt.Errorf("store the secret %s: %w", name, err)
	}
	return nil
}

func (s secrets) Delete(ctx context.Context, name string) error {
	if err := platform.ValidateSecretName(name); err != nil {
		return err
	}
	_, err := s.client.DeleteParameter(ctx, &ssm.DeleteParameterInput{Name: new(s.path + name)})
	if err != nil && errorCode(err) != "ParameterNotFound" {
		return fmt.Errorf("delete the secret %s: %w", name, err)
	}
	return nil
}
