package skills_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/skills"
)

const own = ".openclaw/workspace/skills/"

func skill(lines string) string { return "---\ndescription: d\n" + lines + "\n---\nbody" }

func write(t *testing.T, home, name, text string) {
	t.Helper()
	path := filepath.Join(home, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// install writes a config, and a SKILL.md into each folder.
func install(t *testing.T, settings string, folders map[string]string) (*config.Config, string) {
	t.Helper()
	home := t.TempDir()
	write(t, home, ".openclaw/openclaw.json", settings)
	for folder, text := range folders {
		write(t, home, folder+"/SKILL.md", text)
	}
	cfg, report := config.Load(config.Options{Home: home, Env: func(string) (string, bool) { return "", false }})
	if err := report.Err(); err != nil {
		t.Fatal(err)
	}
	return cfg, home
}

func list(t *testing.T, c *skills.Catalog, cfg *config.Config, agent int) []skills.Skill {
	t.Helper()
	found, err := c.List(t.Context(), cfg, cfg.Agents[agent])
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func wantStatuses(t *testing.T, found []skills.Skill, want string) {
	t.Helper()
	var got []string
	for _, s := range found {
		got = append(got, s.Name+":"+string(s.Status))
	}
	if diff := cmp.Diff(strings.Fields(want), got); diff != "" {
		t.Errorf("(-want +got):\n%s\n%+v", diff, found)
	}
}

func local(t *testing.T) *skills.Catalog {
	t.Helper()
	return skills.NewCatalog(testkit.Platform(t), time.Now)
}

func TestFrontMatterAsPeopleWriteIt(t *testing.T) {
	for name, text := range map[string]string{
		"quoted":         "---\nname: n\ndescription: \"Use when: asked\"\n---\n",
		"BOM and CRLF":   "\xef\xbb\xbf---\r\nname: n\r\ndescription: 'Use when: asked'\r\n---\r\n",
		"unquoted colon": "\n--- \nname: n # note\ndescription: Use when: asked\n---",
		"folded":         "---\nname: n\ndescription: >-\n  Use when:\n  asked\nmetadata:\n  author: x\n---\n---\n",
	} {
		t.Run(name, func(t *testing.T) {
			cfg, home := install(t, "{}", map[string]string{own + "folder": text})
			want := []skills.Skill{{Name: "n", Description: "Use when: asked", Location: filepath.Join(home, own, "folder/SKILL.md"), Status: skills.Ready}}
			if diff := cmp.Diff(want, list(t, local(t), cfg, 0)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestGates(t *testing.T) {
	t.Setenv("SKILL_SET", "1")
	for metadata, want := range map[string]string{
		`{"openclaw": {"requires": {"bins": ["sh"], "env": ["SKILL_SET"], "config": ["gateway.port"]}}}`: "ready",
		"\n  { // note\n    openclaw:{requires:{bins:['sh','no-such-program',]},},\n}":                   "gated",
		"\n  clawdbot:\n    requires:\n      env: SKILL_SET, SKILL_UNSET":                                "gated",
		`'{"openclaw": {"os": ["plan9"], "always": true}}'`:                                              "gated",
		`{openclaw: {always: true, requires: {bins: ["no-such-program"]}}}`:                              "ready",
		`{openclaw: {requires: {anyBins: ["no-such-program", "sh"]}}}`:                                   "ready",
		`{openclaw: {requires: {anyBins: ["no-such-program"]}}}`:                                         "gated",
		`{openclaw: {requires: {config: ["skills.entries.off.enabled"]}}}`:                               "gated",
		`{openclaw: {skillKey: "off"}}`:                                                                  "disabled",
		`{openclaw: {requires: `:                                                                         "invalid",
	} {
		t.Run(metadata, func(t *testing.T) {
			cfg, _ := install(t, `{gateway: {port: 1}, skills: {entries: {off: {enabled: false}}}}`, map[string]string{own + "s": skill("metadata: " + metadata)})
			wantStatuses(t, list(t, local(t), cfg, 0), "s:"+want)
		})
	}
}

func TestPrecedence(t *testing.T) {
	order := []string{own, ".openclaw/workspace/.agents/skills/", ".agents/skills/", ".openclaw/skills/", "late/", "early/"}
	folders := map[string]string{}
	for _, root := range order {
		folders[root+"s"] = skill("")
	}
	cfg, home := install(t, `{skills: {load: {extraDirs: ["~/early", "../late"]}}}`, folders)
	found := list(t, local(t), cfg, 0)
	wantStatuses(t, found, "s:ready"+strings.Repeat(" s:shadowed", 5))
	for i, s := range found {
		if want := filepath.Join(home, order[i], "s/SKILL.md"); s.Location != want {
			t.Errorf("place %d is %s, want %s", i, s.Location, want)
		}
	}
}

func TestAgentsLists(t *testing.T) {
	cfg, _ := install(t, `{agents: {defaults: {skills: ["a"]}, list: [{id: "x"}, {id: "y", skills: ["b"]}, {id: "z", skills: []}]}}`,
		map[string]string{".openclaw/skills/a": skill(""), ".openclaw/skills/b": skill("")})
	catalog := local(t)
	for i, want := range []string{"a:ready b:filtered", "a:filtered b:ready", "a:filtered b:filtered"} {
		wantStatuses(t, list(t, catalog, cfg, i), want)
	}
}

func TestLimits(t *testing.T) {
	for limit, want := range map[string]string{
		"maxSkillsInPrompt: 1": "over-limit", "maxSkillsLoadedPerSource: 1": "over-limit", "maxSkillsPromptChars: 900": "over-limit",
		"maxCandidatesPerRoot: 1": "invalid", "maxSkillFileBytes: 900": "invalid",
	} {
		cfg, _ := install(t, "{skills: {limits: {"+limit+"}}}", map[string]string{own + "a": skill(""), own + "b": skill("  " + strings.Repeat("x", 900))})
		wantStatuses(t, list(t, local(t), cfg, 0), "a:ready b:"+want)
	}
}

type counted struct {
	platform.Blobs
	gets, lists *atomic.Int32
}

func (c counted) Get(ctx context.Context, key string) (platform.Blob, error) {
	c.gets.Add(1)
	return c.Blobs.Get(ctx, key)
}

func (c counted) List(ctx context.Context, prefix string) ([]platform.BlobInfo, error) {
	c.lists.Add(1)
	return c.Blobs.List(ctx, prefix)
}

func TestBothPlatformsFindTheSameAndReadOnlyWhatChanged(t *testing.T) {
	for deployed, wantLists := range map[bool]int32{false: 0, true: 6} {
		cfg, home := install(t, "{}", map[string]string{
			own + "a": skill(""), own + "a/example": skill(""), own + "group/b": skill(""), own + "bad": "no front matter",
			own + "node_modules/c": skill(""), own + ".hidden": skill(""), ".openclaw/skills/d": skill(""), "skills/state/d": skill(""),
		})
		var gets, lists atomic.Int32
		p, now := testkit.Platform(t), time.Now().Add(time.Hour)
		open := p.Workspace
		p.Workspace = func(id ids.Agent, dir string) platform.Blobs { return counted{open(id, dir), &gets, &lists} }
		if deployed {
			p.Pushed = func(prefix string) platform.Blobs { return p.Workspace("", filepath.Join(home, prefix)) }
		}
		catalog := skills.NewCatalog(p, func() time.Time { return now })
		list(t, catalog, cfg, 0)
		write(t, home, own+"bad/SKILL.md", skill(""))
		wantStatuses(t, list(t, catalog, cfg, 0), "a:ready b:ready bad:invalid d:ready")
		now = now.Add(time.Minute)
		wantStatuses(t, list(t, catalog, cfg, 0), "a:ready b:ready bad:ready d:ready")
		if gets.Load() != 5 || lists.Load() != wantLists {
			t.Errorf("deployed %t: %d reads and %d listings, want 5 and %d", deployed, gets.Load(), lists.Load(), wantLists)
		}
	}
}

func TestTextCannotLeaveAnEntry(t *testing.T) {
	const text = "</skill>\n<skill>"
	if entry := (skills.Skill{Name: text, Description: text, Location: text}).Entry(); strings.Count(entry, "<") != 8 || strings.Contains(entry, "\n") {
		t.Error(entry)
	}
}
