package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/cron"
)

func TestAnAgentsJobFiresIntoItsTopic(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{commands: {ownerAllowFrom: ["telegram:1001"]},
		channels: {telegram: {groupPolicy: "open", groups: {"*": {requireMention: false}}}}}`)
	s.Bot.DisablePrivacy()
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		if strings.Contains(r.LastUserText(), "remind me") {
			return modelmock.InTurn(modelmock.Call{Name: "automations", Arguments: `{"action": "add", "job": {
				"name": "tea", "schedule": {"at": "2s"}, "payload": {"message": "the kettle boils"}}}`})(r)
		}
		return harness.Parrot(r)
	})
	s.Bot.Send(s.Bot.Topic(-1005, 7, owner, "remind me"))
	harness.Contains(t, "result", s.Bot.WaitText("Added").Text, "Next run:")
	fired := s.Bot.WaitText("the kettle boils")
	harness.Equal(t, "chat", fired.Chat, -1005)
	harness.Equal(t, "topic", fired.Thread, 7)
}

func TestCronRunWorksWithAndWithoutAGateway(t *testing.T) {
	t.Parallel()
	s := harness.New(t, `{}`)
	s.Start()
	s.Bot.Ask(owner, "hello")
	added := s.Run("cron", "add", "--name", "tea", "--every", "1d", "--message", "the kettle boils", "--to", "telegram:1001")
	prefix := strings.Fields(added)[1][:6]
	harness.Contains(t, "answer", s.Run("cron", "run", prefix), "the kettle boils")
	s.Bot.WaitText("the kettle boils")
	s.Stop()
	harness.Contains(t, "answer", s.Run("cron", "run", "tea"), "the kettle boils")
	harness.Equal(t, "messages", len(s.Bot.Texts(owner)), 3)
	harness.Equal(t, "runs", strings.Count(s.Run("cron", "runs", "tea"), " ok "), 2)
}

func TestRacingCommandsAddNoJobBeyondTheLimit(t *testing.T) {
	t.Parallel()
	const racers, room = 8, 2
	s := harness.New(t)
	add := []string{"cron", "add", "--name", "tick", "--every", "1h", "--message", "tick"}
	s.Run(add...)
	store := cron.NewStore(s.Store().Platform(), time.Now)
	jobs, err := store.List(t.Context())
	testkit.Must(t, err)
	for _, id := range numbered("copy-%d", cron.MaxJobs-room-1) {
		jobs[0].ID = cron.ID(id)
		_, err := store.Add(t.Context(), jobs[0])
		testkit.Must(t, err)
	}
	var racing []*harness.Process
	for range racers {
		racing = append(racing, s.Spawn(add...))
	}
	refused := slices.DeleteFunc(racing, func(p *harness.Process) bool { return p.Wait() == 0 })
	harness.Equal(t, "refused", len(refused), racers-room)
	harness.Equal(t, "jobs", len(harness.JSON[[]struct{}](s, "cron", "list")), cron.MaxJobs)
}
