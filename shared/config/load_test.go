package config_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
)

func TestFirstRun(t *testing.T) {
	h := configtest.NewHome(t)
	cfg, report := config.Load(h.Options())
	encoded, err := json.Marshal(report)
	if err != nil {
		t.Fatal(err)
	}
	configtest.Equal(t, `{"errors":[],"warnings":[]}`, string(encoded))
	configtest.Equal(t, "", cfg.Path)
	configtest.Equal(t, config.Gateway{Host: "127.0.0.1", Port: 18789}, cfg.Gateway)
	configtest.Equal(t, 128, cfg.MaxConcurrent)
	configtest.Equal(t, 0, len(cfg.Channels))
	agent := cfg.DefaultAgent()
	configtest.Equal(t, "main", agent.ID)
	configtest.Equal(t, h.Path(".openclaw/workspace"), agent.Workspace)
	configtest.Equal(t, config.Echo, agent.Model.API)
	configtest.Equal(t, 10*time.Minute, agent.Timeout)
	if _, err := os.Stat(cfg.StateDir); err == nil {
		t.Error("loading made the state directory")
	}
}

func TestWhereTheConfigIsFound(t *testing.T) {
	h := configtest.NewHome(t, "OPENCLAW_STATE_DIR=~/state", "OPENCLAW_PROFILE=Test").Write("state/openclaw.json", `{gateway: {port: 1}}`)
	h.Write("work/env.json", `{gateway: {port: 2}}`).Write("work/flag.json", `{gateway: {port: 3}}`)
	opts := h.Options()
	cfg, _ := config.Load(opts)
	configtest.Equal(t, 1, cfg.Gateway.Port)
	configtest.Equal(t, h.Path("state/workspace-test"), cfg.DefaultAgent().Workspace)

	h.Env["OPENCLAW_CONFIG_PATH"] = "env.json"
	cfg, _ = config.Load(opts)
	configtest.Equal(t, 2, cfg.Gateway.Port)

	opts.Path, opts.StateDir = "flag.json", "other"
	cfg, _ = config.Load(opts)
	configtest.Equal(t, 3, cfg.Gateway.Port)
	configtest.Equal(t, h.Path("work/other"), config.StateDir(opts))

	opts.Path = "absent.json"
	_, report := config.Load(opts)
	configtest.WantFinding(t, report.Errors, "", "absent.json")
}

func TestBlankFileIsAnEmptyConfig(t *testing.T) {
	for _, text := range []string{"", "\ufeff", "// later\n/* too */"} {
		cfg, warnings := configtest.NewHome(t).Load(text)
		configtest.Equal(t, "main", agentIDs(cfg))
		configtest.Equal(t, 0, len(warnings))
	}
}

func TestSyntaxErrorNamesItsPlace(t *testing.T) {
	h := configtest.NewHome(t)
	got := h.Refuse("{\r\n  a: 1\r\n  b: 2}")[0].String()
	configtest.Equal(t, h.Path(configtest.File)+":3:3: a comma is missing before this, after the value that ends on line 2", got)
	configtest.WantFinding(t, h.Refuse("[]"), "", "must be an object")
	configtest.WantFinding(t, h.Refuse(strings.Repeat(" ", 4<<20+1)), "", "limit of 4 MiB")
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	// Each ~ is where a stray invisible character may stand.
	files := map[string]string{
		configtest.File: `{~agents:~{list: [{"~id~": "~home~", name: "Café"}]},
			channels: {telegram: {tokenFile: "~token~", dmPolicy: "~allowlist~", allowFrom: ["~tg:~${OWNER}~"]}}}` + "\n",
		".openclaw/token": "~1:token~\n",
		".openclaw/.env":  "# Café\n~OWNER~=~42~\n",
	}
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	for _, enc := range encodings {
		for _, stray := range []string{"", "\u00a0", "\u200b"} {
			legacy := enc == charmap.Windows1252
			if legacy && stray == "\u200b" {
				continue
			}
			t.Run(fmt.Sprintf("%v %+q", enc, stray), func(t *testing.T) {
				h := configtest.NewHome(t)
				for name, text := range files {
					saved, err := enc.NewEncoder().String(strings.NewReplacer("~", stray, "\n", "\r\n").Replace(text))
					if err != nil {
						t.Fatal(err)
					}
					h.Write(name, saved)
				}
				cfg, report := config.Load(h.Options())
				if err := report.Err(); err != nil {
					t.Fatal(err)
				}
				account, _ := cfg.Account("telegram", "default")
				configtest.Equal(t, "home Café", agentIDs(cfg)+" "+cfg.Agents[0].Name)
				configtest.Equal(t, "1:token", account.Telegram.BotToken.Reveal())
				configtest.Equal(t, config.PolicyAllowlist, account.Access.DMPolicy)
				configtest.Equal(t, []string{"42"}, account.Access.AllowFrom)
				if legacy {
					configtest.WantFinding(t, report.Warnings, "", "Windows-1252")
				} else {
					configtest.Equal(t, nil, report.Warnings)
				}
			})
		}
	}
}

func TestZerosInDotEnvCostOnlyTheirLine(t *testing.T) {
	h := configtest.NewHome(t).Write(".openclaw/.env", "A=whole\nB=cut"+strings.Repeat("\x00", 51))
	cfg, warnings := h.Load(`{agents: {list: [{id: "a", name: "${A}"}, {id: "b", name: "${B}"}]}}`)
	configtest.Equal(t, "whole", cfg.Agents[0].Name)
	configtest.WantFinding(t, warnings, "agents.list[1].name", "B is not set")
	configtest.Equal(t, 2, configtest.WantFinding(t, warnings, "", "NAME=value").Line)
}

func TestVariables(t *testing.T) {
	h := configtest.NewHome(t, "A=process", "EMPTY=").
		Write("work/.env", "A=work\nexport B='work $X' # note\nnonsense\nLONG=\"one\ntwo\"").
		Write(".openclaw/.env", "B=state\nC=state # note\nPORT=99")
	cfg, warnings := h.Load(`{
		_comment: "${IGNORED}",
		env: {C: "config", D: "${C}!", vars: {E: 5}},
		gateway: {port: "${PORT}"},
		agents: {list: [{id: "a", name: "${A}|${B}|${C}|${D}|${E}|$${A}|${lower}|${LONG}"}, {id: "b", name: "x${EMPTY}"}]},
	}`)
	configtest.Equal(t, "process|work $X|state|state!|5|${A}|${lower}|one\ntwo", cfg.Agents[0].Name)
	configtest.Equal(t, "", cfg.Agents[1].Name)
	configtest.Equal(t, 99, cfg.Gateway.Port)
	configtest.WantFinding(t, warnings, "agents.list[1].name", "EMPTY is not set")
	configtest.Equal(t, 3, configtest.WantFinding(t, warnings, "", "NAME=value").Line)
	configtest.Equal(t, 2, len(warnings))
}

func TestVariablesCannotGrowWithoutBound(t *testing.T) {
	var text strings.Builder
	for i := range 60 {
		fmt.Fprintf(&text, `V%d: "${V%d}${V%d}",`, i+1, i, i)
	}
	errs := configtest.NewHome(t, "V0=x").Refuse("{env: {" + text.String() + "}}")
	configtest.WantFinding(t, errs, errs[0].Path, "limit of 8 MiB")
}

func TestIncludes(t *testing.T) {
	h := configtest.NewHome(t).
		Write(".openclaw/parts/a.json5", `{agents: {list: [{id: "a"}]}, gateway: {port: 1, bind: "lan"}}`).
		Write(".openclaw/parts/b.json5", "{agents: {list: {$include: 'list.json5'}},\nlogging: {lvel: 1}}").
		Write(".openclaw/parts/list.json5", `[{id: "b"}]`)
	cfg, warnings := h.Load(`{gateway: {port: 2}, $include: ["parts/a.json5", "./parts/b.json5"]}`)
	configtest.Equal(t, "a,b", agentIDs(cfg))
	configtest.Equal(t, config.Gateway{Host: "0.0.0.0", Port: 2}, cfg.Gateway)
	configtest.Equal(t, h.Path(".openclaw/parts/b.json5")+":2:11: logging.lvel: unknown key, did you mean level?", warnings[0].String())
}

func TestRefusedIncludes(t *testing.T) {
	h := configtest.NewHome(t).Write("outside.json", "{}").Write(".openclaw/list.json", "[]")
	if err := os.Symlink(h.Path("outside.json"), h.Path(".openclaw/link.json")); err != nil {
		t.Fatal(err)
	}
	for i := range 11 {
		h.Write(fmt.Sprintf(".openclaw/deep%d", i), fmt.Sprintf(`{$include: "deep%d"}`, i+1))
		h.Write(fmt.Sprintf(".openclaw/wide%d", i), "{$include: ["+strings.Repeat(fmt.Sprintf(`"wide%d",`, i+1), 9)+"]}")
	}
	h.Write(".openclaw/wide8", "{}")
	for name, want := range map[string]string{
		"absent.json": "absent.json", "../outside.json": "outside the config's directory", "link.json": "outside the config's directory",
		"openclaw.json": "includes itself", "deep0": "limit of 10 levels", "wide0": "limit of 8 MiB",
	} {
		configtest.WantFinding(t, h.Refuse(`{$include: "`+name+`"}`), "$include", want)
	}
	configtest.WantFinding(t, h.Refuse(`{tools: {$include: "list.json", a: 1}}`), "tools", "holds an object")
}

func TestUnreadKeys(t *testing.T) {
	_, warnings := configtest.NewHome(t).Load(`{
		$schema: "x", meta: {a: 1}, wizard: {b: 2}, _comment: "a", _comment: "b",
		sesion: {dmScope: "main", other: {deep: 1}},
		talk: {headless: true, deep: {er: 1}},
		agents: {list: [{id: "a", _note: "x", workpsace: "w", zebra: 1}]},
		channels: {signal: {enabled: true, httpUrl: "x"}},
		gateway: {port: 1, port: 2},
	}`)
	var got []string
	for _, w := range warnings {
		got = append(got, fmt.Sprintf("%s %d %s: %s", w.Kind, w.Line, w.Path, w.Message))
	}
	configtest.Equal(t, []string{
		"invalid 7 gateway.port: duplicate key; it replaces the one on line 7",
		"unknown 3 sesion: unknown key, did you mean session?",
		"unknown 5 agents.list[0].workpsace: unknown key, did you mean workspace?",
		"unknown 5 agents.list[0].zebra: unknown key; ignored",
		"unsupported 4 talk: not supported; ignored",
		"unsupported 6 channels.signal: this channel is not supported; ignored",
	}, got)
}

func TestSummaryStaysShort(t *testing.T) {
	var keys strings.Builder
	for i := range 300 {
		fmt.Fprintf(&keys, "k%d: 1,", i)
	}
	_, warnings := configtest.NewHome(t).Load(`{` + keys.String() + `talk: {}, channels: {telegram: {botToken: "1:a"}}}`)
	lines := config.Report{Warnings: warnings}.Summary()
	if !strings.HasPrefix(lines[0], "session.dmScope: several people") {
		t.Errorf("the first line is %q", lines[0])
	}
	configtest.Equal(t, []string{
		"ignored unknown keys: k0, k1, k2 and 297 more",
		"ignored unsupported settings: talk",
		"run `spiny config validate` to see every warning with its line",
	}, lines[1:])
}

func TestGatewayAndLogging(t *testing.T) {
	for settings, want := range map[string]config.Gateway{
		`bind: "custom", customBindHost: "::1"`: {Host: "::1", Port: 18789},
		`bind: "tailnet", port: 70000`:          {Host: "127.0.0.1", Port: 18789},
		`bind: "${UNSET}", port: 0x50`:          {Host: "127.0.0.1", Port: 80},
	} {
		cfg, _ := configtest.NewHome(t).Load(`{logging: {level: "DEBUG"}, gateway: {` + settings + `}}`)
		configtest.Equal(t, want, cfg.Gateway)
		configtest.Equal(t, slog.LevelDebug, cfg.LogLevel)
	}
}

func TestExampleLoadsWithoutWarnings(t *testing.T) {
	text, err := os.ReadFile("../../examples/two-agents.json5")
	if err != nil {
		t.Fatal(err)
	}
	cfg, warnings := configtest.NewHome(t, "HOME_BOT_TOKEN=1:home", "WORK_BOT_TOKEN=2:work").Load(string(text))
	configtest.Equal(t, nil, warnings)
	configtest.Equal(t, "home,work", agentIDs(cfg))
}

// Whatever stands at whatever key, loading gives either a usable Config or an error.
func FuzzLoad(f *testing.F) {
	for _, value := range []string{`null`, `true`, `NaN`, `""`, `"${UNSET}"`, `[null, [], {}]`, `{a: null, "": 1}`} {
		for _, text := range []string{
			`{agents: ?, bindings: ?, channels: ?, models: ?, session: ?, gateway: ?, secrets: ?, env: ?, messages: ?}`,
			`{agents: {entries: ?, list: ?, defaults: {model: ?, models: ?}}, bindings: [{agentId: "main", match: ?}]}`,
			`{agents: {list: [{id: "a", model: {primary: ?}, identity: ?, workspace: ?}]}, bindings: [{match: {peer: ?, roles: ?}}]}`,
			`{channels: {telegram: {accounts: ?, groups: ?, botToken: ?, allowFrom: ?, webhookUrl: ?}, slack: ?}}`,
			`{models: {providers: {a: ?, b: {models: ?, headers: ?, apiKey: {source: "file", id: ?}}}}, secrets: {providers: ?}}`,
		} {
			f.Add(strings.ReplaceAll(text, "?", value))
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		cfg, report := config.Load(configtest.NewHome(t).Write(configtest.File, text).Options())
		configtest.Equal(t, cfg == nil, report.Err() != nil)
		if cfg != nil && !cfg.DefaultAgent().Default {
			t.Error("there is no default agent")
		}
	})
}

func TestUnsupportedChannelKeepsItsAccountsForRouting(t *testing.T) {
	cfg, warnings := configtest.NewHome(t).Load(`{channels: {feishu: {defaultAccount: "z", accounts: {z: {appId: 1}, A: {}}}},
		bindings: [{agentId: "main", match: {channel: "feishu"}}]}`)
	configtest.Equal(t, "z", cfg.Bindings[0].Account)
	configtest.Equal(t, "a", cfg.Channels["feishu"].Accounts[0].ID)
	_, enabled := cfg.Account("feishu", "z")
	configtest.Equal(t, false, enabled)
	configtest.WantFinding(t, warnings, "channels.feishu", "not supported")
}
