package harness

import (
	"bytes"
	"encoding/json"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/config"
)

// ConfigFile is the config's name in the state directory.
const ConfigFile = "openclaw.json"

// Base admits everyone, gives each chat a session, and takes webhooks on the gateway's own port.
// Each message gets a turn of its own, and no session expires, so that replies do not depend on timing.
// Its credentials are all in the environment, so none belongs in any file.
const Base = `{
	gateway: {port: 0},
	session: {dmScope: "per-channel-peer", reset: {mode: "none"}},
	messages: {queue: {mode: "followup"}},
	agents: {defaults: {model: "mock/model"}},
	models: {providers: {mock: {
		api: "anthropic-messages", baseUrl: "${MODEL_URL}", apiKey: "${MODEL_KEY}", models: [{id: "model"}],
	}}},
	channels: {telegram: {
		apiRoot: "${TELEGRAM_URL}", dmPolicy: "open", allowFrom: ["*"], groupPolicy: "open",
		webhookUrl: "https://gateway.example/telegram", webhookPort: 0,
	}},
}`

// Fragments that many tests share.
const (
	// Polling makes every bot fetch its updates.
	Polling = `{channels: {telegram: {webhookUrl: null}}}`
	// DefaultQueue leaves the queue mode unset, as most configs do.
	DefaultQueue = `{messages: {queue: null}}`
	// OpenAI reaches the model through Chat Completions.
	OpenAI = `{models: {providers: {mock: {api: "openai-completions", baseUrl: "${MODEL_URL}/v1"}}}}`
)

type object = map[string]any

// Configure merges JSON5 fragments into the config file as RFC 7386 does: objects merge, null
// removes a key, and anything else replaces it.
func (s *Spiny) Configure(fragments ...string) {
	s.t.Helper()
	for _, fragment := range fragments {
		tree, err := json5.Parse("fragment", fragment)
		s.check(err)
		plain, err := tree.MarshalJSON()
		s.check(err)
		decoder := json.NewDecoder(bytes.NewReader(plain))
		decoder.UseNumber()
		var patch object
		s.check(decoder.Decode(&patch))
		merge(s.config, patch)
	}
	data, err := json.MarshalIndent(s.config, "", "  ")
	s.check(err)
	s.WriteFile(ConfigFile, string(data))
}

func merge(into, patch object) {
	for key, value := range patch {
		switch value := value.(type) {
		case nil:
			delete(into, key)
		case object:
			child, ok := into[key].(object)
			if !ok {
				child = object{}
				into[key] = child
			}
			merge(child, value)
		default:
			into[key] = value
		}
	}
}

// Config loads the config as the binary would.
func (s *Spiny) Config() *config.Config {
	s.t.Helper()
	cfg, report := config.Load(config.Options{Home: s.Home, WorkDir: s.Home, Env: func(name string) (string, bool) {
		value, ok := s.Env[name]
		return value, ok
	}})
	s.check(report.Err())
	return cfg
}
