package model

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"regexp"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime"
	"github.com/aws/smithy-go/auth/bearer"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const bedrockDefaultRegion = "us-east-1"

var bedrockRegion = regexp.MustCompile(`\bbedrock-runtime(?:-fips)?\.([a-z0-9-]+)\.`)

// bedrockConverse speaks Amazon Bedrock's ConverseStream. It reads no AWS setting before its first call.
type bedrockConverse struct {
	mu     sync.Mutex
	loaded *aws.Config
}

func (b *bedrockConverse) complete(ctx context.Context, x *exchange, req Request) (Reply, error) {
	settings, signer, err := b.settings(ctx, x.model)
	if err != nil {
		return Reply{}, err
	}
	client := bedrockruntime.NewFromConfig(settings, func(o *bedrockruntime.Options) {
		o.HTTPClient, o.Retryer = bedrockSender{x}, aws.NopRetryer{}
		// The key comes from the config alone, whatever the SDK found in the environment.
		o.AuthSchemePreference = []string{"sigv4"}
		if x.model.BaseURL != "" {
			o.BaseEndpoint = &x.model.BaseURL
		}
		if key := x.model.APIKey; !key.IsZero() {
			o.AuthSchemePreference, o.BearerAuthSigner = []string{"httpBearerAuth"}, bearerSigner{}
			o.BearerAuthTokenProvider = bearer.StaticTokenProvider{Token: bearer.Token{Value: key.Reveal()}}
		}
	})
	out, err := client.ConverseStream(ctx, bedrockInput(x.model, req))
	if err != nil {
		if failure, ok := errors.AsType[*Error](err); ok {
			// The refusal of a signature quotes the request, with its session token.
			failure.detail = secret.NewRedactor(secret.New(signer.SessionToken)).Redact(failure.detail)
		}
		return Reply{}, x.sendError(err)
	}
	defer func() { _ = out.GetStream().Close() }()
	return readBedrock(x, req)
}

// bedrockSender sends a copy of the body. The SDK closes its own once the response begins, and if
// net/http has not yet seen the body's end by then, it drops the connection amid the stream.
type bedrockSender struct{ x *exchange }

func (s bedrockSender) Do(req *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(req.Body)
	if err != nil {
		return nil, err
	}
	own := *req
	own.Body = io.NopCloser(bytes.NewReader(body))
	return s.x.Do(&own)
}

// bearerSigner differs from the SDK's in serving an http baseUrl too, as for every other provider.
type bearerSigner struct{}

func (bearerSigner) SignWithBearerToken(_ context.Context, token bearer.Token, message bearer.Message) (bearer.Message, error) {
	if req, ok := message.(*smithyhttp.Request); ok {
		req.Header.Set(authorization, "Bearer "+token.Value)
	}
	return message, nil
}

// settings returns the SDK's settings and, for a model without a key, the credentials that will sign.
func (b *bedrockConverse) settings(ctx context.Context, m config.Model) (settings aws.Config, signer aws.Credentials, err error) {
	if m.APIKey.IsZero() || m.BaseURL == "" {
		settings, err = b.load(ctx)
	}
	if err == nil && m.APIKey.IsZero() {
		signer, err = settings.Credentials.Retrieve(ctx)
	}
	if err != nil {
		// The SDK's words can quote a credential process, so they are left out.
		return settings, signer, &Error{Kind: KindUnusable, detail: "Model " + m.Ref() +
			" cannot be used: no AWS credentials could be loaded; sign in to AWS, check AWS_PROFILE, or set AWS_BEARER_TOKEN_BEDROCK."}
	}
	if match := bedrockRegion.FindStringSubmatch(m.BaseURL); match != nil {
		settings.Region = match[1]
	}
	settings.Region = cmp.Or(settings.Region, bedrockDefaultRegion)
	return settings, signer, nil
}

// load keeps only a success, so that mending a profile needs no restart.
func (b *bedrockConverse) load(ctx context.Context) (aws.Config, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.loaded == nil {
		settings, err := awsconfig.LoadDefaultConfig(ctx)
		if err != nil {
			return aws.Config{}, err
		}
		b.loaded = &settings
	}
	return *b.loaded, nil
}
