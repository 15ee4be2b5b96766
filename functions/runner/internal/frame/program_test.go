package frame_test

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// asProgram makes this test binary the agent that [program] drives.
const asProgram = "SPINY_TEST_AS_AGENT"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) == "" {
		os.Exit(m.Run())
	}
	// The agent looks its prompt up with a tool, and shouts the result.
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	var prompt, result line
	if errors.Join(in.Decode(&prompt), out.Encode(line{Tool: "look_up", Text: transcript.WithoutEnvelope(prompt.Text)}),
		in.Decode(&result), out.Encode(line{Text: strings.ToUpper(result.Text) + " " + os.Getenv(asProgram)})) != nil {
		os.Exit(1)
	}
}

// line is one message of the agent's protocol. From the agent it is a call if it names a tool, and
// otherwise the answer.
type line struct{ Tool, Text string }

// program is a loop that shares no code with package loop: another process finds the answer, and
// signs it with the given text.
func program(signature string) turntest.Loop {
	return func(ctx context.Context, t turn.Turn) (_ turn.Answer, err error) {
		agent := exec.CommandContext(ctx, os.Args[0])
		agent.Env = append(os.Environ(), asProgram+"="+signature)
		stdin, inErr := agent.StdinPipe()
		stdout, outErr := agent.StdoutPipe()
		if err := errors.Join(inErr, outErr, agent.Start()); err != nil {
			return turn.Answer{}, err
		}
		defer func() { err = errors.Join(err, stdin.Close(), agent.Wait()) }()
		to, from := json.NewEncoder(stdin), json.NewDecoder(stdout)
		for next := t.Journal.Events()[0].Content; ; {
			var said line
			if err := errors.Join(to.Encode(line{Text: next}), from.Decode(&said)); err != nil || said.Tool == "" {
				return turn.Said(said.Text, "another program"), err
			}
			step := transcript.Event{Calls: []transcript.ToolCall{{ID: "1", Name: said.Tool, Arguments: said.Text}}}
			if err := t.Journal.Ask(ctx, step, "another program"); err != nil {
				return turn.Answer{}, err
			}
			call := t.Journal.OpenCalls()[0]
			found, _ := t.Tools.Find(call.Name)
			result, err := found.Run(ctx, tool.Call{Key: call.Key, Arguments: call.Arguments})
			if err := errors.Join(err, t.Journal.FinishCall(ctx, call, turn.CallResult{Result: result})); err != nil {
				return turn.Answer{}, err
			}
			next = result.Text
		}
	}
}

func TestAnotherProgramAnswersATurn(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = program(modelmock.Key)
	w.Tools = []tool.Tool{{Name: "look_up", Kind: tool.Reads, Run: func(_ context.Context, c tool.Call) (tool.Result, error) {
		return tool.Result{Text: c.Arguments + " walk in single file"}, nil
	}}}
	m := w.Ask("lobsters")

	// The program let a secret slip, and the frame masked it.
	answer := "LOBSTERS WALK IN SINGLE FILE " + secret.Mask
	w.WantSaid("1001: " + answer)
	w.WantRemembered(turntest.Chat, "lobsters", "", "lobsters walk in single file", answer)
	w.WantTrace(m, trace.Asked, trace.Called, trace.Answered, trace.Delivered)
	stagetest.Equal(t, "calls to the model", len(w.Model.Requests()), 0)
}
