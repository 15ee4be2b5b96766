package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// everyCommand returns the tree, parents first.
func everyCommand() (all []*cobra.Command) {
	var walk func(*cobra.Command)
	walk = func(cmd *cobra.Command) {
		all = append(all, cmd)
		for _, child := range cmd.Commands() {
			walk(child)
		}
	}
	walk((&app{stdout: io.Discard, stderr: io.Discard}).root())
	return all
}

func words(cmd *cobra.Command, more ...string) []string {
	return append(strings.Fields(cmd.CommandPath())[1:], more...)
}

type outcome struct {
	status         int
	stdout, stderr string
}

func spiny(ctx context.Context, args ...string) outcome {
	var stdout, stderr strings.Builder
	a := &app{stdin: strings.NewReader(""), stdout: &stdout, stderr: &stderr, openStack: openPretendStack}
	status := a.execute(ctx, append([]string{}, args...))
	return outcome{status, stdout.String(), stderr.String()}
}

// newUser moves into an empty home, with a config that switches nothing on.
func newUser(t *testing.T) (home string) {
	home = t.TempDir()
	t.Chdir(home)
	for _, name := range []string{stackVariable, urlVariable, tokenVariable, "OPENCLAW_CONFIG_PATH", "OPENCLAW_STATE_DIR"} {
		t.Setenv(name, "")
	}
	t.Setenv("HOME", home)
	t.Setenv("SPINY_SANDBOX_DRIVER", "absent")
	if err := os.MkdirAll(filepath.Join("stacks", "Spiny"), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile("own.json", []byte("{}"), 0o600); err != nil {
		t.Fatal(err)
	}
	return home
}

func TestCommandsAndFlagsAreFrozen(t *testing.T) {
	var lines []string
	for _, cmd := range everyCommand() {
		path := cmd.CommandPath()
		lines = append(lines, path)
		for _, alias := range cmd.Aliases {
			lines = append(lines, path+", also "+alias)
		}
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			line := fmt.Sprintf("%s --%s %s", path, f.Name, f.Value.Type())
			if f.Shorthand != "" {
				line += ", also -" + f.Shorthand
			}
			if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
				line += ", default " + f.DefValue
			}
			if cmd.HasSubCommands() && cmd.PersistentFlags().Lookup(f.Name) != nil {
				line += ", inherited"
			}
			lines = append(lines, line)
		})
	}
	testkit.Promised(t, "testdata/commands.golden", lines)
}

func TestEveryCommandIsDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, cmd := range everyCommand()[1:] {
		path := words(cmd)
		// A row may name several commands of one group, as in "`cron enable JOB`, `disable JOB`".
		row := "(?m)^\\| `" + strings.Join(path, `\b[^|]*\b`) + `\b`
		if path[0] != "completion" && !regexp.MustCompile(row).Match(manual) {
			t.Errorf("docs/commands.md has no row for %q", cmd.CommandPath())
		}
	}
}

func TestEveryCommandGivesHelpAndRefusesWrongUsage(t *testing.T) {
	newUser(t)
	for _, cmd := range everyCommand() {
		help := spiny(t.Context(), words(cmd, "--help")...)
		if help.status != 0 || help.stderr != "" || cmd.Short == "" ||
			!strings.Contains(help.stdout, "--config file") || !strings.Contains(help.stdout, "--state-dir directory") {
			t.Errorf("%s --help gave %+v", cmd.CommandPath(), help)
		}
		if topic := spiny(t.Context(), append([]string{"help"}, words(cmd)...)...); topic != help {
			t.Errorf("help for %s gave %+v, unlike --help", cmd.CommandPath(), topic)
		}
		if (cmd.Name() == "list" || cmd.Name() == "status" || cmd.Name() == "explain") && cmd.Flag("json") == nil {
			t.Errorf("%s takes no --json", cmd.CommandPath())
		}
		wrong := [][]string{words(cmd, "--no-such-flag"), words(cmd, "one", "two", "three")}
		if cmd.HasSubCommands() {
			wrong = append(wrong, words(cmd, "typo", "--help"), append([]string{"help"}, words(cmd, "typo")...))
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Value.Type() == "duration" && f.Value.Set("1w") != nil {
				t.Errorf("%s --%s refuses 1w", cmd.CommandPath(), f.Name)
			}
		})
		for _, args := range wrong {
			if got := spiny(t.Context(), args...); got.status != 2 || got.stdout != "" || !strings.HasSuffix(got.stderr, " --help' for usage.\n") {
				t.Errorf("%q gave %+v, want wrong usage", args, got)
			}
		}
	}
	if _, err := os.Stat(".openclaw"); err == nil {
		t.Error("help or wrong usage created the state")
	}
}

func TestEveryReportIsJSONWithoutNull(t *testing.T) {
	home := newUser(t)
	where := []string{"--config", filepath.Join(home, "own.json"), "--state-dir", filepath.Join(home, "own")}
	if err := os.MkdirAll(filepath.Join("own", "agents"), 0o700); err != nil { // for import
		t.Fatal(err)
	}
	// Commands that need arguments get these. The others have scripts of their own.
	arguments := map[string][]string{
		"spiny config get":       {"."},
		"spiny gateway call":     {"status"},
		"spiny route explain":    {"--channel", "telegram", "--peer", "direct:1"},
		"spiny sandbox recreate": {"--all"},
	}
	reports := func(t *testing.T) {
		for _, cmd := range everyCommand() {
			more, given := arguments[cmd.CommandPath()]
			if cmd.Flag("json") == nil || !given && cmd.Use != cmd.Name() && !strings.Contains(cmd.Use, cmd.Name()+" [") {
				continue
			}
			got := spiny(t.Context(), slices.Concat(words(cmd, "--json"), more, where)...)
			if got.status != 0 {
				t.Errorf("%s gave %+v", cmd.CommandPath(), got)
			}
			if cmd.Name() != "logs" && !json.Valid([]byte(got.stdout)) || regexp.MustCompile(`(?m)(^|: )null,?$`).MatchString(got.stdout) {
				t.Errorf("%s printed %q, want JSON without null", cmd.CommandPath(), got.stdout)
			}
		}
	}
	t.Run("alone", reports)

	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	ended := make(chan outcome, 1)
	go func() { ended <- spiny(ctx, append([]string{"gateway", "--port", "0"}, where...)...) }()
	defer func() {
		stop()
		if got := <-ended; got.status != 0 || got.stdout != "" {
			t.Errorf("the gateway gave %+v", got)
		}
	}()
	for !strings.Contains(spiny(ctx, append([]string{"status", "--json"}, where...)...).stdout, `"running": true`) {
		if len(ended) > 0 {
			t.Fatal("the gateway did not start")
		}
		time.Sleep(20 * time.Millisecond)
	}
	t.Run("beside a gateway", reports)
	if _, err := os.Stat(".openclaw"); err == nil {
		t.Error("a command ignored --state-dir")
	}
}
