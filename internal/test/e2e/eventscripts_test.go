package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	eventScriptsOn = `{hooks: {internal: {enabled: true, entries: {off: {enabled: false}}}}}`
	notesEvent     = "#!/bin/sh\necho \"$SPINY_EVENT\" >> events\n"
)

func addEventScript(s *harness.Spiny, name, events, file, script string) {
	s.WriteFile("workspace/hooks/"+name+"/HOOK.md", "---\nmetadata: {openclaw: {events: ["+events+"]}}\n---\n")
	s.WriteFile("workspace/hooks/"+name+"/"+file, script)
}

func TestEventScriptsHearEachEventOnce(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner, eventScriptsOn)
	addEventScript(s, "note", `"command", "session:compact:after"`, "handler", "\uFEFF"+strings.ReplaceAll(notesEvent, "\n", "\r\n"))
	addEventScript(s, "off", `"command"`, "handler", notesEvent)
	addEventScript(s, "typed", `"command"`, "handler.ts", "export default () => {}")
	hears := func(text, event string) {
		t.Helper()
		harness.Equal(t, text, s.Await(s.Bot.Say(owner, text), trace.Hook).Reason, "note on "+event+": exit code 0")
		harness.Equal(t, "runs for "+text, strings.Count(s.ReadFile("workspace/events"), `"`+event+`"`), 1)
	}
	s.Bot.Ask(owner, "hello")
	hears("/compact", "session:compact:after")
	hears("/new", "command:new")
	hears("/reset", "command:reset")

	defer s.Hold("slow")()
	before := len(s.Asked())
	s.Bot.Say(owner, "slow")
	s.Wait("the model to be asked", func() bool { return len(s.Asked()) > before })
	hears("/stop", "command:stop")

	harness.Equal(t, "runs", strings.Count(s.ReadFile("workspace/events"), string(harness.DM(owner))), 4)
	var first struct{ Event, AgentID string }
	if err := json.NewDecoder(strings.NewReader(s.ReadFile("workspace/events"))).Decode(&first); err != nil {
		t.Fatal(err)
	}
	harness.Equal(t, "top-level fields", first.Event+" "+first.AgentID, "session:compact:after main")
	harness.Equal(t, "warnings", strings.Count(s.Gateway.Stderr(), "handlers are not run"), 1)
	harness.Contains(t, "doctor", s.Run("doctor"), "hooks/typed", "handlers are not run")
}

func TestEventScriptsDoNotHoldTheSession(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner, eventScriptsOn)
	addEventScript(s, "slow", `"command:new"`, "handler.sh", "#!/usr/bin/env sh\nuntil [ -e go ]; do sleep 0.1; done; exit 3\n")
	renewed := s.Bot.Say(owner, "/new")
	s.Await(s.Bot.Say(owner, "hello"), trace.Delivered)
	s.WriteFile("workspace/go", "")
	harness.Equal(t, "outcome", s.Await(renewed, trace.Hook).Reason, "slow on command:new: exit code 3")
}

func TestEventScriptsRunOnlyWhereTheyAreSafe(t *testing.T) {
	t.Parallel()
	for why, fragment := range map[string]string{
		"does not allow exec": `{tools: {deny: ["exec"]}}`,
		"can write hooks/":    `{session: {dmScope: "main"}, agents: {defaults: {sandbox: {mode: "non-main", workspaceAccess: "rw"}}}}`,
	} {
		t.Run(why, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t, execOwner, eventScriptsOn, fragment)
			addEventScript(s, "note", `"command"`, "handler", notesEvent)
			harness.Contains(t, "outcome", s.Await(s.Bot.Say(owner, "/new"), trace.Hook).Reason, "not run", why)
			_, err := os.Stat(filepath.Join(s.StateDir, "workspace", "events"))
			harness.Equal(t, "nothing written", os.IsNotExist(err), true)
		})
	}
}

func TestEventScriptsAreWrittenOnlyByWhoMayExec(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner)
	write := func(user int64, path string) string {
		return resultOf(s, user, modelmock.Call{Name: "write", Arguments: fmt.Sprintf(`{"path":%q,"content":"by %d"}`, path, user)})
	}
	write(owner, "hooks/a/handler")
	for _, path := range []string{"hooks/a/handler", "notes/../Hooks/b/handler"} {
		harness.Contains(t, path, write(stranger, path), "holds code that the gateway runs")
	}
	harness.Equal(t, "handler", s.ReadFile("workspace/hooks/a/handler"), fmt.Sprint("by ", owner))
}

func TestEventScriptsRunOnceAcrossACrash(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, execOwner, eventScriptsOn)
	addEventScript(s, "note", `"session"`, "handler", notesEvent)
	s.Bot.Ask(owner, "hello")
	release := s.Hold("Write the summary now.")
	before := len(s.Asked())
	compacted := s.Bot.Say(owner, "/compact")
	s.Wait("the model to be asked", func() bool { return len(s.Asked()) > before })
	s.Wait("the script to run", func() bool {
		data, _ := os.ReadFile(filepath.Join(s.StateDir, "workspace", "events"))
		return len(data) > 0
	})
	s.Kill()
	release()
	s.Start()
	s.Wait("both outcomes", func() bool { return strings.Count(fmt.Sprint(s.Steps(compacted)), string(trace.Hook)) == 2 })
	harness.Equal(t, "runs", strings.Count(s.ReadFile("workspace/events"), "session:compact:before"), 1)
}
