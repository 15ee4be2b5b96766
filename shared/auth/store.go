package auth

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// folder holds one secret for each profile, at <origin>/<agent>/<digest of its id>.
const folder = "agents/auth/"

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:12])
}

func (p Profile) secretName() string {
	return folder + string(p.Origin) + "/" + string(p.Agent) + "/" + digest(p.ID)
}

func (p Profile) secret() secret.Value {
	e := entry{ID: p.ID, Type: p.Type, Provider: string(p.Provider), Key: p.Key.Reveal()}
	if !p.Expires.IsZero() {
		e.Expires = p.Expires.UnixMilli()
	}
	data, _ := json.Marshal(e) //nolint:errchkjson,gosec // Strings always marshal, and the result is a secret.
	return secret.New(string(data))
}

// Save stores an API key as an agent's profile "<provider>:<name>", replacing any of that id.
func Save(ctx context.Context, secrets platform.Secrets, agent ids.Agent, provider ids.Provider, name string, key secret.Value) (Profile, error) {
	prefix := string(provider) + ":"
	p := Profile{
		Agent: agent, ID: prefix + strings.TrimPrefix(name, prefix), Provider: provider, Type: "api_key", Origin: Set,
		Key: secret.New(textfile.Trim(key.Reveal())),
	}
	if flaw := p.flaw(); flaw != "" {
		return Profile{}, fmt.Errorf("the profile was not stored, since %s", flaw)
	}
	return p, secrets.Put(ctx, p.secretName(), p.secret())
}

// readProfiles returns every profile, by agent and id. Files count only where they are at hand.
func readProfiles(ctx context.Context, p platform.Platform, cfg *config.Config) ([]Profile, error) {
	stored, err := p.Secrets.Read(ctx, folder)
	if err != nil {
		return nil, fmt.Errorf("read the auth profiles: %w", err)
	}
	var set, others []Profile
	for name, value := range stored {
		origin, rest, _ := strings.Cut(strings.TrimPrefix(name, folder), "/")
		agent, _, _ := strings.Cut(rest, "/")
		if profile := decodeProfile([]byte(value.Reveal()), ids.Agent(agent), "", Origin(origin)); profile.Origin == Set {
			set = append(set, profile)
		} else {
			others = append(others, profile)
		}
	}
	if p.Pushed == nil {
		for _, agent := range owners(cfg) {
			others = append(others, fileProfiles(agent)...)
		}
	}
	for i, other := range others {
		if slices.ContainsFunc(set, func(s Profile) bool { return s.Agent == other.Agent && s.ID == other.ID }) {
			others[i].Problem = "replaced by `spiny auth set`"
		}
	}
	profiles := slices.Concat(set, others)
	slices.SortStableFunc(profiles, func(a, b Profile) int {
		return strings.Compare(string(a.Agent)+" "+a.ID, string(b.Agent)+" "+b.ID)
	})
	return profiles, nil
}

// owners includes a "main" that is no agent here but lends its profiles.
func owners(cfg *config.Config) []config.Agent {
	if _, listed := cfg.Agent(ids.MainAgent); listed || !cfg.Auth.InheritMain {
		return cfg.EveryAgent()
	}
	main := config.Agent{ID: ids.MainAgent, Dir: filepath.Join(cfg.StateDir, "agents", string(ids.MainAgent), "agent")}
	return append(slices.Clip(cfg.EveryAgent()), main)
}

// Transfer is what it takes to give a deployment this machine's profiles.
type Transfer struct {
	// Warnings name the profiles that stay behind.
	Warnings []string
	remote   platform.Secrets
	put      map[string]secret.Value
	obsolete map[string]secret.Value
}

// Prepare compares this machine's profiles with those pushed before, and writes nothing. Profiles
// that were set on the deployment itself are left alone.
func Prepare(ctx context.Context, local, remote platform.Platform, cfg *config.Config) (*Transfer, error) {
	profiles, err := readProfiles(ctx, local, cfg)
	if err != nil {
		return nil, err
	}
	t := &Transfer{remote: remote.Secrets, put: map[string]secret.Value{}}
	if t.obsolete, err = remote.Secrets.Read(ctx, folder+string(Pushed)); err != nil {
		return nil, fmt.Errorf("read the pushed auth profiles: %w", err)
	}
	for _, p := range profiles {
		switch p.Origin = Pushed; {
		case !slices.ContainsFunc(owners(cfg), func(a config.Agent) bool { return a.ID == p.Agent }):
		case p.Type == "":
			// Going on would remove the keys that the file held at the last push.
			return nil, fmt.Errorf("nothing was pushed, since %s cannot be read: %s", p.ID, p.Problem)
		case p.Problem != "":
			t.Warnings = append(t.Warnings, fmt.Sprintf("auth profile %s of agent %s is left out: %s", p.ID, p.Agent, p.Problem))
		default:
			if !t.obsolete[p.secretName()].Equal(p.secret()) {
				t.put[p.secretName()] = p.secret()
			}
			delete(t.obsolete, p.secretName())
		}
	}
	return t, nil
}

// Changed reports whether [Transfer.Apply] has anything to do.
func (t *Transfer) Changed() bool { return len(t.put)+len(t.obsolete) > 0 }

// Apply stores the new profiles, and then removes those that this machine no longer has.
func (t *Transfer) Apply(ctx context.Context) error {
	for name, value := range t.put {
		if err := t.remote.Put(ctx, name, value); err != nil {
			return fmt.Errorf("store an auth profile: %w", err)
		}
	}
	for name := range t.obsolete {
		if err := t.remote.Delete(ctx, name); err != nil {
			return fmt.Errorf("remove an auth profile: %w", err)
		}
	}
	return nil
}
