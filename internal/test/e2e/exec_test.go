package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/session"
)

// execOwner lets the owner run commands, which stay in the foreground however slow the machine is.
const execOwner = `{commands: {ownerAllowFrom: ["telegram:1001"]}, tools: {exec: {backgroundMs: 600000}}}`

// shellCall is a call of exec. Each extra is one more member of its arguments.
func shellCall(script string, extra ...string) modelmock.Call {
	quoted, _ := json.Marshal(script)
	return modelmock.Call{Name: "exec", Arguments: "{" + strings.Join(append(extra, `"command":`+string(quoted)), ",") + "}"}
}

// resultOf has the model make the calls in one turn, and returns the last result as the model got it.
func resultOf(s *harness.Spiny, user int64, calls ...modelmock.Call) string {
	var result modelmock.Result
	done := make(chan struct{}, 1)
	s.AnswerWith("go", func(r modelmock.Request) modelmock.Response {
		if n := len(r.Results()); n < len(calls) {
			return modelmock.Calls(calls[n])
		}
		result = r.LastResult()
		done <- struct{}{}
		return modelmock.Text("done")
	})
	s.Bot.Ask(user, "go")
	<-done
	return result.Text
}

func TestExecRunsOnTheHost(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner)
	s.WriteFile("workspace/sub/note", "tea")
	run := func(call modelmock.Call) string { return resultOf(s, owner, call) }

	harness.Equal(t, "result", run(shellCall(`cat note; echo " $CUP" >&2; exit 3`, `"workdir":"sub"`, `"env":{"CUP":"two"}`)), "tea two\n\n(exit code 3)")
	harness.Contains(t, "bash", run(modelmock.Call{Name: "bash", Arguments: `{"command":"echo hi"}`}), "hi\n")
	harness.Equal(t, "text", run(shellCall(`printf '\033[31mred\033[0m\000\377\r\n'`)), "red\uFFFD\n\n(exit code 0)")
	harness.Contains(t, "timeout", run(shellCall("sleep 600", `"timeout":0.2`)), "timed out")
	harness.Contains(t, "empty", run(shellCall(" ")), "empty")

	env := run(shellCall("env"))
	harness.Contains(t, "environment", env, "PATH=")
	harness.Lacks(t, "environment", env, "MODEL_KEY", "DEFAULT_TOKEN", "DEFAULT_SECRET")

	long := run(shellCall("seq 200000"))
	harness.Contains(t, "long output", long, "earlier bytes left out", "\n200000\n")
	harness.Equal(t, "bounded", len(long) < 25_000, true)

	harness.Contains(t, "stranger", resultOf(s, stranger, shellCall("echo hi")), "tool policy (owner)")
}

func TestProcessFollowsOnlyItsSessionsCommands(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner, `{commands: {ownerAllowFrom: ["telegram:1001", "telegram:1003"]}}`)
	start := func(call modelmock.Call) string {
		text := resultOf(s, owner, call)
		harness.Contains(t, "start", text, "sessionId ")
		return regexp.MustCompile(`sessionId (\w+)`).FindStringSubmatch(text)[1]
	}
	process := func(user int64, action, id, more string) string {
		return resultOf(s, user, modelmock.Call{Name: "process", Arguments: fmt.Sprintf(`{"action":%q,"sessionId":%q%s}`, action, id, more)})
	}

	id := start(shellCall("sort", `"background":true`))
	harness.Contains(t, "list", process(owner, "list", "", ""), id+" running: sort")
	harness.Equal(t, "other list", process(stranger, "list", "", ""), "No background commands.")
	harness.Contains(t, "other kill", process(stranger, "kill", id, ""), "no command")
	harness.Contains(t, "write", process(owner, "write", id, `,"data":"c\na\nb\n","eof":true`), "Wrote 6")
	harness.Equal(t, "poll", process(owner, "poll", id, `,"timeout":30000`), "a\nb\nc\n\n(exit code 0)")
	harness.Equal(t, "second poll", process(owner, "poll", id, ""), "(exit code 0)")
	harness.Contains(t, "log", process(owner, "log", id, `,"offset":1,"limit":1`), "of 3 lines]\nb\n\n")

	harness.Contains(t, "kill", process(owner, "kill", start(shellCall("sleep 600", `"yieldMs":20`)), ""), "killed")
}

func TestStoppingEndsTheWholeProcessTree(t *testing.T) {
	t.Parallel()
	const tree = `(sleep 600 & echo $! > pid.new; mv pid.new pid; wait) & wait`
	waited, left := shellCall(tree), shellCall(tree, `"background":true`)
	for name, c := range map[string]struct {
		call        modelmock.Call
		child, idle bool
		stop, more  string
	}{
		"foreground":           {call: waited, stop: "/stop"},
		"parked":               {call: waited, stop: "/stop", more: `{agents: {defaults: {timeoutSeconds: 20}}}`},
		"interrupted":          {call: waited, stop: "never mind", more: `{messages: {queue: {mode: "interrupt"}}}`},
		"background":           {call: left, idle: true, stop: "/stop"},
		"background, new":      {call: left, idle: true, stop: "/new"},
		"sub-agent":            {call: waited, child: true, stop: "/stop"},
		"sub-agent, by a kill": {call: waited, child: true, stop: "/subagents kill all"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.New(t, execOwner)
			if c.more != "" {
				s.Configure(c.more)
			}
			s.Start()
			s.Model.Handle(func(r modelmock.Request) modelmock.Response {
				switch said := r.LastUserText(); {
				case len(r.Results()) > 0:
					return modelmock.Text("done")
				case c.child && harness.Said(said) == "begin":
					return modelmock.Calls(modelmock.Call{Name: "sessions_spawn", Arguments: `{"task":"grow a tree"}`})
				case harness.Said(said) == "begin" || strings.Contains(said, "grow a tree") && !strings.Contains(said, "Your sub-agent"):
					return modelmock.Calls(c.call)
				}
				return harness.Parrot(r)
			})
			if c.idle || c.child {
				s.Bot.Ask(owner, "begin")
			} else {
				s.Bot.Say(owner, "begin")
			}
			var pid int
			s.Wait("the grandchild", func() bool {
				data, _ := os.ReadFile(filepath.Join(s.StateDir, "workspace", "pid"))
				pid, _ = strconv.Atoi(strings.TrimSpace(string(data)))
				return pid > 0
			})
			if name == "parked" {
				s.Wait("the turn to park", func() bool {
					state, err := session.NewStore(s.Store().Platform(), time.Now).State(t.Context(), harness.DM(owner))
					return err == nil && !state.Turn.WaitsUntil.IsZero()
				})
			}
			gone := func() bool { return syscall.Kill(pid, 0) != nil }
			harness.Equal(t, "gone before the stop", gone(), false)
			s.Bot.Say(owner, c.stop)
			s.Wait("the grandchild to end", gone)
		})
	}
}

func TestACommandCutOffByACrashIsNotRunAgain(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner)
	s.Use("begin", shellCall("echo once >> runs; sleep 60"))
	s.Bot.Say(owner, "begin")
	s.Wait("the command", func() bool {
		data, _ := os.ReadFile(filepath.Join(s.StateDir, "workspace", "runs"))
		return len(data) > 0
	})
	s.Kill()
	s.Start()
	s.Wait("the answer", func() bool { return len(s.Bot.Texts(owner)) > 0 })
	harness.Contains(t, "answer", s.Bot.Texts(owner)[0], "may or may not have run")
	harness.Equal(t, "runs", s.ReadFile("workspace/runs"), "once\n")
}
