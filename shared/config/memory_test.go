package config_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
)

func TestOpenAIItselfServesEmbeddings(t *testing.T) {
	cfg, warnings := configtest.NewHome(t, "OPENAI_API_KEY=sk-embedding").Load(`{agents: {defaults: {memorySearch: {provider: "openai"}}}}`)
	model := cfg.DefaultAgent().Memory.Embedding
	if model == nil {
		t.Fatalf("no embedding model: %v", warnings)
	}
	configtest.Equal(t, "https://api.openai.com/v1 text-embedding-3-small sk-embedding", model.BaseURL+" "+model.ID+" "+model.APIKey.Reveal())
}
