package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestCollectedMessagesSurviveAKill(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.DefaultQueue)
	release := s.Hold("first")
	s.Bot.Say(owner, "first")
	s.Model.WaitRequests(1)
	followUps := numbered("follow-up %d", 10)
	var keys []message.Key
	for _, text := range followUps {
		keys = append(keys, s.Bot.Say(owner, text))
	}
	s.Kill()
	s.Start()
	s.Await(keys[9], trace.Routed)
	release()
	for _, key := range keys {
		s.Await(key, trace.Delivered)
		harness.Are(t, "steps", s.Steps(key), trace.Routed, trace.Answered, trace.Delivered)
	}
	s.Bot.Ask(owner, "last")

	var heard []string
	for _, r := range s.Model.Requests() {
		heard = append(heard, slices.DeleteFunc(strings.Split(r.LastUserText(), "\n"), func(line string) bool {
			return !strings.HasPrefix(line, "follow-up")
		})...)
	}
	harness.Equal(t, "what the model heard", heard, followUps)
	answer := "re: " + followUps[9]
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: first", answer, "re: last")
	harness.Equal(t, "transcript", s.Dialogue(harness.DM(owner)), slices.Concat(answered("first"), followUps, []string{answer}, answered("last")))
}

func TestSteeringReplacesCallsThatHaveNotStarted(t *testing.T) {
	t.Parallel()
	harness.OnBothAPIs(t, func(t *testing.T, api string) {
		s := harness.Start(t, api, `{messages: {queue: {byChannel: {telegram: "steer"}}}}`)
		s.WriteFile("workspace/plan.txt", "untouched")
		gate := make(chan struct{})
		calls := modelmock.Calls(modelmock.Call{Name: "write", Arguments: `{"path":"plan.txt","content":"changed"}`})
		calls.Hold = gate
		s.Answer("work", calls)
		first := s.Bot.Say(owner, "work")
		s.Model.WaitRequests(1)
		second := s.Bot.Say(owner, "leave it")
		s.Await(second, trace.Routed)
		close(gate)
		s.Await(first, trace.Delivered)
		s.Await(second, trace.Delivered)

		harness.Are(t, "replies", s.Bot.Texts(owner), "re: leave it")
		harness.Equal(t, "file", s.ReadFile("workspace/plan.txt"), "untouched")
		harness.Contains(t, "request", string(s.Model.Requests()[1].Body), "a new message arrived first")
	})
}

func TestInterruptEndsAHungTurn(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{messages: {queue: {mode: "interrupt"}}}`)
	s.Answer("hang", modelmock.Hang())
	hung := s.Bot.Say(owner, "hang")
	s.Model.WaitRequests(1)
	s.Bot.Ask(owner, "instead")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: instead")
	harness.Are(t, "steps", s.Steps(hung), trace.Routed, trace.Interrupted)
}
