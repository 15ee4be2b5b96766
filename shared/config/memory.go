package config

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// MaxMemoryResults is as many passages as fit in one tool result.
const MaxMemoryResults = 20

const defaultMemoryResults = 6

var embeddingModels = map[ids.Provider]string{"openai": "text-embedding-3-small", "ollama": "nomic-embed-text"}

// Memory is how an agent searches what it has noted and heard.
type Memory struct {
	Enabled    bool
	MaxResults int
	// Embedding is nil unless the config names a provider that can be called.
	Embedding   *Model
	Collections []Collection
}

// Collection is a further place that an agent may search.
type Collection struct {
	Name string
	// Agent owns the workspace or the sessions. It is empty for any other directory.
	Agent ids.Agent
	// Sessions stands for the agent's transcripts, and leaves Dir and Prefix empty.
	Sessions bool
	// Dir is a workspace or other directory, and Prefix a folder in it: empty, or ending in "/".
	Dir, Prefix string
	// Unreachable marks a directory of the machine that the config was pushed from.
	Unreachable bool
}

// decodeMemory runs once every agent is known, as collections may lie in any workspace.
func decodeMemory(root cursor, r *roster) {
	decode := func(agent *Agent, entry cursor) {
		search := layers{
			entry.Key("memory").Key("search"), entry.Key("memorySearch"),
			r.defaults.Key("memory").Key("search"), r.defaults.Key("memorySearch"), root.Key("memory").Key("search"),
		}
		agent.Memory = Memory{
			Enabled:     search.key("enabled").strongest().Flag(true, false),
			MaxResults:  search.key("query").key("maxResults").strongest().Integer(1, MaxMemoryResults, defaultMemoryResults),
			Embedding:   r.cfg.catalog.decodeEmbedding(search),
			Collections: decodeCollections(search.key("qmd").key("extraCollections"), *agent, r.cfg.EveryAgent()),
		}
	}
	for i := range r.cfg.Agents {
		decode(&r.cfg.Agents[i], r.listed[r.cfg.Agents[i].ID])
	}
	if r.cfg.unlistedMain != nil {
		decode(r.cfg.unlistedMain, r.implicitMain().cursor)
	}
}

func (k catalog) decodeEmbedding(search layers) *Model {
	field, remote := search.key("provider").strongest(), search.key("remote")
	id := ids.Provider(strings.ToLower(field.TextOr("auto")))
	name := search.key("model").strongest().TextOr(embeddingModels[id])
	baseURL, noURL := remote.key("baseUrl").strongest().Address("")
	key, noKey := remote.key("apiKey").strongest().Credential(setting.Fallback{})
	if id == "none" || id == "auto" && baseURL == "" && noURL == nil {
		return nil
	}
	// A provider's own key goes only to the provider's own address.
	model := Model{Provider: id, ID: name, API: OpenAICompletions, BaseURL: baseURL}
	var why *lack
	if p, known := k.provider(id); known && baseURL == "" {
		if !key.IsZero() {
			p.why = nil
		}
		model, why = p.model(name)
	}
	if !key.IsZero() {
		model.APIKey = key
	}
	switch why = cmp.Or(noURL, noKey, why); {
	case why != nil:
	case model.BaseURL == "" || model.API != OpenAICompletions && model.API != OpenAIResponses:
		why = field.Lacks("only OpenAI-compatible embeddings are supported; name such a provider or set remote.baseUrl")
	case name == "":
		why = field.Lacks("it needs the name of an embedding model")
	default:
		return &model
	}
	field.Warn(KindDisabled, "memory is searched by keywords only: %s", why.Reason)
	return nil
}

// decodeCollections adds up the lists of all layers.
func decodeCollections(lists layers, own Agent, agents []Agent) (collections []Collection) {
	for _, list := range lists {
		for _, item := range list.Items() {
			path, name := item.Key("path").TextOr(""), item.Key("name").TextOr("")
			if path == "" {
				item.Warn(KindInvalid, "a collection needs a path; ignored")
				continue
			}
			path = item.Reading.Machine.ResolveIn(own.Workspace, path)
			c := locateCollection(path, own, agents)
			c.Unreachable = c.Agent == "" && item.Reading.Imported != nil
			c.Name = cmp.Or(strings.ReplaceAll(name, "/", "-"), filepath.Base(path)+"-"+string(cmp.Or(c.Agent, own.ID)))
			i := slices.IndexFunc(collections, func(other Collection) bool { return other.Name == c.Name })
			if i < 0 {
				collections = append(collections, c)
			} else if collections[i] != c {
				item.Warn(KindInvalid, "another collection is named %q; ignored until it has a name of its own", c.Name)
			}
		}
	}
	return collections
}

// locateCollection prefers the innermost workspace, and among equals the agent's own.
func locateCollection(path string, own Agent, agents []Agent) Collection {
	found := Collection{Dir: path}
	for _, agent := range append([]Agent{own}, agents...) {
		if path == filepath.Join(filepath.Dir(agent.Dir), "sessions") && filepath.Base(agent.Dir) == "agent" ||
			strings.HasSuffix(filepath.ToSlash(path), "/agents/"+string(agent.ID)+"/sessions") {
			return Collection{Agent: agent.ID, Sessions: true}
		}
		folder, err := filepath.Rel(agent.Workspace, path)
		if err == nil && filepath.IsLocal(folder) && (found.Agent == "" || len(agent.Workspace) > len(found.Dir)) {
			found = Collection{Agent: agent.ID, Dir: agent.Workspace, Prefix: strings.TrimPrefix(filepath.ToSlash(folder)+"/", "./")}
		}
	}
	return found
}
