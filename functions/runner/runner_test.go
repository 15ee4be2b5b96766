package runner

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

const chat ids.Session = "agent:main:telegram:direct:1001"

// ring posts a message and hands the runner its bell, as the queue would on that receipt.
func ring(in *stagetest.Installation, bell session.Bell, receives int) error {
	in.T.Helper()
	testkit.Must(in.T, in.Sessions.Post(in.T.Context(), chat, session.Mail{Message: in.DM(stagetest.Owner, "hello")}))
	r := New(in.Env)
	defer r.Close()
	return r.Handle(in.T.Context(), platform.Delivery{Body: codec.Marshal(bell), Receives: receives})
}

func TestABellHasTheSessionsMailAnsweredByItsModel(t *testing.T) {
	t.Parallel()
	in := stagetest.New(t)
	in.Model.Script(modelmock.Text("hello yourself"))
	testkit.Must(t, ring(in, session.Bell{Session: chat}, 1))
	in.WantSaid("1001: hello yourself")
	if tools := in.Model.Requests()[0].ToolNames(); !slices.Contains(tools, "read") {
		t.Errorf("the model was offered %q", tools)
	}
}

func TestABellForABusySessionWaitsAndIsReplacedBeforeItCouldDie(t *testing.T) {
	t.Parallel()
	in := stagetest.New(t)
	_, lease, err := in.Sessions.Claim(t.Context(), chat)
	testkit.Must(t, err)
	testkit.Must(t, lease.Write(t.Context()))
	defer func() { testkit.Must(t, lease.Release(t.Context(), func(*session.State) {})) }()

	err = ring(in, session.Bell{Session: chat}, 1)
	if _, later := errors.AsType[*platform.LaterError](err); !later {
		t.Errorf("the first receipt ended with %v", err)
	}
	testkit.Must(t, ring(in, session.Bell{Session: chat}, platform.MaxReceives/2))
	stagetest.Equal(t, "bells", in.Bells(in.Env.Platform.Turns), []session.Bell{{Session: chat, Hops: 1}})
	in.WantSaid()
}

func TestAChainOfRunnersEnds(t *testing.T) {
	t.Parallel()
	in := stagetest.New(t)
	err := ring(in, session.Bell{Session: chat, Hops: maxHops + 1}, 1)
	stagetest.Contains(t, "the error", fmt.Sprint(err), "passed on 500 times")
	in.WantSaid()
}
