package loop_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const smallWindow = `{models: {providers: {mock: {models: [{id: "model", contextWindow: 8000}]}}}}`

// withHistory returns a world with two turns behind it. Each takes about 1,000 tokens.
func withHistory(t *testing.T) *turntest.World {
	t.Helper()
	w := newWorld(t, smallWindow)
	w.Model.Script(modelmock.Text("first answer"), modelmock.Text("second answer"))
	w.Ask("first " + strings.Repeat("a", 3000))
	w.Ask("second " + strings.Repeat("b", 3000))
	w.WantSaid("first answer", "second answer")
	return w
}

func compact(w *turntest.World, wishes string) {
	w.Post(chat, session.Mail{Message: w.DM(stagetest.Owner, wishes), Order: session.OrderCompact})
	w.Run(chat)
}

func TestAnOverflowHasOlderTurnsSummarisedAndTheCallMadeAgain(t *testing.T) {
	t.Parallel()
	w := withHistory(t)
	w.Model.Script(modelmock.Overflow(), modelmock.Text("the gist"), modelmock.Text("third answer"))
	w.Ask("third")
	w.WantSaid("third answer")
	w.WantRemembered(chat, "second b", "second answer", "third", "third answer")
	stagetest.Contains(t, "what was summarised", w.Model.Requests()[3].LastUserText(), "first answer")
	stagetest.Contains(t, "the start of the context", lastRequest(w).Messages[0].Text, "the gist")
}

func TestATurnGoesOnWithoutASummaryThatCannotBeHad(t *testing.T) {
	t.Parallel()
	w := withHistory(t)
	w.Model.Script(modelmock.Overflow(), modelmock.Response{Status: http.StatusBadRequest}, modelmock.Text("third answer"))
	w.Ask("third")
	w.WantSaid("third answer")
	stagetest.Equal(t, "what is carried", w.Transcript(chat).Carried, transcript.Carried{Turn: 3, Gap: true})
}

func TestACompactionOnRequestHeedsWishesAndLosesNothingIfItFails(t *testing.T) {
	t.Parallel()
	w := withHistory(t)
	w.Model.Script(modelmock.Response{Status: http.StatusBadRequest}, modelmock.Text("the gist"))
	compact(w, "")
	w.WantSaid("it is unchanged")
	w.WantRemembered(chat, "first a", "first answer", "second b", "second answer")

	compact(w, "keep the dates")
	w.WantSaid("Compacted.")
	stagetest.Contains(t, "the instructions", lastRequest(w).System, "keep the dates")
	stagetest.Equal(t, "the summary", w.Transcript(chat).Carried.Summary, "the gist")
}

func TestATurnThatSparesTheHistoryGoesWithoutIt(t *testing.T) {
	t.Parallel()
	w := withHistory(t)
	w.Model.Script(modelmock.Overflow(), modelmock.Text("an alert"))
	w.Post(chat, session.Mail{Message: w.DM(stagetest.Owner, "beat"), From: session.FromHeartbeat})
	w.Run(chat)
	stagetest.Equal(t, "messages shown", len(lastRequest(w).Messages), 1)
	w.WantRemembered(chat, "first a", "first answer", "second b", "second answer", "beat", "an alert")
}

func TestResultsThatDoNotFitAreCutForTheModelAndKeptWhole(t *testing.T) {
	t.Parallel()
	w := newWorld(t, smallWindow)
	long := strings.Repeat("é", 3900)
	w.Tools = []tool.Tool{named("look", tool.Reads, func(context.Context, tool.Call) (string, error) { return long, nil })}
	w.Model.Script(calling("look", "look"), modelmock.Text("done"))
	w.Ask("go")
	stagetest.Contains(t, "the result that was shown", lastRequest(w).LastResult().Text, "characters cut")
	w.WantRemembered(chat, "go", "", long, long, "done")
}
