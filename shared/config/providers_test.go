package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
)

func TestBuiltInProviders(t *testing.T) {
	const google = "google/gemini-3.1-pro-preview google-generative-ai https://generativelanguage.googleapis.com/v1beta "
	for _, tc := range []struct{ env, text, want string }{
		{"GOOGLE_API_KEY=b", "{}", google + "b"},
		{"GEMINI_API_KEY=a GOOGLE_API_KEY=b", "{}", google + "a"},
		{"GEMINI_API_KEY=a", `{models: {providers: {google: {baseUrl: "https://generativelanguage.googleapis.com"}}}}`, google + "a"},
		{"OPENAI_API_KEY=k", "{}", "openai/gpt-5.2 openai-responses https://api.openai.com/v1 k"},
		{"OPENAI_API_KEY=k", `{models: {providers: {openai: {baseUrl: "https://p.example"}}}}`, "openai/gpt-5.2 openai-completions https://p.example k"},
		{"", `{agents: {defaults: {model: "amazon-bedrock/m"}}}`, "amazon-bedrock/m bedrock-converse-stream  "},
		{"AWS_BEARER_TOKEN_BEDROCK=k", `{agents: {defaults: {model: "bedrock/m"}}}`, "bedrock/m bedrock-converse-stream  k"},
	} {
		cfg, warnings := configtest.NewHome(t, strings.Fields(tc.env)...).Load(tc.text)
		m := cfg.DefaultAgent().Model
		configtest.Equal(t, tc.want, fmt.Sprintf("%s %s %s %s", m.Ref(), m.API, m.BaseURL, m.APIKey.Reveal()))
		configtest.Equal(t, nil, warnings)
	}
}

func TestThinkingDefault(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{agents: {defaults: {thinkingDefault: "Low"}, list: [{id: "a"}, {id: "b", thinkingDefault: "off"}]}}`)
	configtest.Equal(t, nil, warnings)
	configtest.Equal(t, "low", cfg.Agents[0].Model.Thinking)
	configtest.Equal(t, "off", cfg.Agents[1].Model.Thinking)
}
