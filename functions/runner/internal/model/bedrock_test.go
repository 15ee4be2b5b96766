package model

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// keyless is a Bedrock model with neither key nor address, in an AWS setup that leads only to the mock.
func keyless(t *testing.T, accessKey string) *bench {
	b := newBench(t, config.BedrockConverse)
	b.model.APIKey, b.model.BaseURL = secret.Value{}, ""
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	absent := filepath.Join(t.TempDir(), "absent")
	for name, value := range map[string]string{
		"ACCESS_KEY_ID": accessKey, "SECRET_ACCESS_KEY": "dummy", "SESSION_TOKEN": "session-token-marker", "REGION": "eu-west-1",
		"ENDPOINT_URL": b.mock.URL(), "EC2_METADATA_DISABLED": "true", "CONFIG_FILE": absent, "SHARED_CREDENTIALS_FILE": absent,
	} {
		t.Setenv("AWS_"+name, value)
	}
	return b
}

func TestBedrockSignsWithTheDefaultChain(t *testing.T) {
	b := keyless(t, modelmock.AccessKeyID)
	b.answer(t, hello)
	if got := b.last().Header.Get("Authorization"); !strings.Contains(got, "/eu-west-1/bedrock/") {
		t.Errorf("signed as %q", got)
	}
	b.always(modelmock.Response{Status: 403, Message: "x-amz-security-token:session-token-marker"})
	b.fail(t, KindAuth, 1)
	if strings.Contains(b.failure.Error(), "marker") {
		t.Errorf("the token shows in %v", b.failure)
	}
}

func TestBedrockSaysWhenItHasNoCredentials(t *testing.T) {
	b := keyless(t, "")
	b.fail(t, KindUnusable, 1)
	if !strings.Contains(b.failure.Plain(), "AWS_BEARER_TOKEN_BEDROCK") {
		t.Errorf("Plain() = %q", b.failure.Plain())
	}
}

func TestBedrockMarksOnlyModelsWithACache(t *testing.T) {
	b := newBench(t, config.BedrockConverse)
	for id, marks := range map[string]int{"us.anthropic.claude-sonnet-4-6": 2, "us.amazon.nova-pro-v1:0": 1, "meta.llama3": 0} {
		b.model.ID = id
		b.answer(t, Request{System: "be brief", History: hello.History})
		equal(t, marks, strings.Count(string(b.last().Body), "cachePoint"))
	}
}

func TestFailuresThatHideBehindA400(t *testing.T) {
	b := newBench(t, config.BedrockConverse)
	b.always(modelmock.Response{Status: 400, Code: "ServiceQuotaExceededException"})
	b.fail(t, KindRateLimit, 3)

	b = newBench(t, config.Gemini)
	refuse := func(status int, detail string) {
		b.serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprintf(w, `{"error":{"code":%d,"message":"no","details":[{"@type":"other"},%s]}}`, status, detail)
		})
	}
	refuse(400, `{"reason":"API_KEY_INVALID"}`)
	b.fail(t, KindAuth, 1)
	refuse(429, `{"retryDelay":"41s"}`)
	b.fail(t, KindRateLimit, 1)
	equal(t, 41*time.Second, b.failure.RetryAfter)
}
