package shell

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox"
)

const (
	defaultPoll   = 5 * time.Second
	maxPoll       = 30 * time.Second
	defaultLines  = 200
	maxInputBytes = 32 << 10
	maxListed     = 50
)

type processArgs struct {
	Action    string         `json:"action" jsonschema:"list, poll (new output), log, write or kill"`
	SessionID platform.JobID `json:"sessionId,omitempty"`
	Data      string         `json:"data,omitempty" jsonschema:"For stdin"`
	EOF       bool           `json:"eof,omitempty"`
	Offset    *int           `json:"offset,omitempty" jsonschema:"Lines of the log to skip"`
	Limit     int            `json:"limit,omitempty"`
	Timeout   *float64       `json:"timeout,omitempty" jsonschema:"Milliseconds that poll waits for the end"`
}

var processTool = tool.Definition[processArgs]{
	Name: "process", Kind: tool.Acts, Description: "Follow the background commands of exec.",
}

func (s shell) process(ctx context.Context, _ tool.Call, args processArgs) (tool.Result, error) {
	var act func(context.Context, sandbox.Record, processArgs) (tool.Result, error)
	switch args.Action {
	case "list":
		return s.list(ctx)
	case "poll":
		act = s.poll
	case "log":
		act = s.log
	case "write":
		act = s.write
	case "kill":
		act = s.kill
	default:
		return tool.Result{}, fmt.Errorf("there is no action %.32q; use list, poll, log, write or kill", args.Action)
	}
	record, _, err := jobsOf(s.Turn).Get(ctx, args.SessionID)
	if err != nil {
		return tool.Result{}, err
	}
	if record.Label == "" {
		return tool.Result{}, fmt.Errorf("this session has no command with the sessionId %.64q; list shows those it has", args.SessionID)
	}
	return act(ctx, record, args)
}

func (s shell) list(ctx context.Context) (tool.Result, error) {
	records, err := jobsOf(s.Turn).List(ctx)
	if err != nil {
		return tool.Result{}, err
	}
	var lines []string
	for _, r := range slices.Backward(records) {
		if r.Label == "" {
			continue
		}
		if len(lines) == maxListed {
			lines = append(lines, "[older commands left out]")
			break
		}
		job, err := sandbox.Driver(s.Env.Platform, r.Box).Job(ctx, r.Box, r.ID, 0)
		if errors.Is(err, platform.ErrNotFound) {
			continue
		} else if err != nil {
			return tool.Result{}, err
		}
		lines = append(lines, fmt.Sprintf("%s %s: %s", r.ID, job.State, r.Label))
	}
	return tool.Result{Text: cmp.Or(strings.Join(lines, "\n"), "No background commands.")}, nil
}

func (s shell) poll(ctx context.Context, r sandbox.Record, args processArgs) (tool.Result, error) {
	patience := defaultPoll
	if args.Timeout != nil {
		patience = milliseconds(*args.Timeout, maxPoll)
	}
	job, err := look(ctx, s.Turn, r, patience)
	if err != nil {
		return tool.Result{}, err
	}
	text := s.report(&r, job)
	if !job.State.Ended() {
		// The time also keeps the polls of a quiet job from counting as one call repeated.
		text += fmt.Sprintf("\n(%s so far)", s.Env.Now().Sub(r.At).Round(time.Second))
	}
	return tool.Result{Text: text, Effects: []platform.Write{jobsOf(s.Turn).Put(r)}}, nil
}

func (s shell) log(ctx context.Context, r sandbox.Record, args processArgs) (tool.Result, error) {
	job, err := look(ctx, s.Turn, r, 0)
	if err != nil {
		return tool.Result{}, err
	}
	lines := slices.Collect(strings.Lines(s.readable(job.Output[:s.settled(job, 0)])))
	limit := min(cmp.Or(max(args.Limit, 0), defaultLines), len(lines))
	first := len(lines) - limit
	if args.Offset != nil {
		first = min(max(*args.Offset, 0), len(lines))
	}
	page := strings.Join(lines[first:min(first+limit, len(lines))], "")
	if len(page) > maxShown {
		page = strings.ToValidUTF8(page[:maxShown], "") + "\n[cut; ask for fewer lines]"
	}
	head := fmt.Sprintf("[from offset %d of %d lines]\n", first, len(lines))
	if job.Skipped > 0 {
		head += fmt.Sprintf("[%d earlier bytes are no longer kept]\n", job.Skipped)
	}
	return tool.Result{Text: withStatus(head+page, r.ID, job)}, nil
}

func (s shell) write(ctx context.Context, r sandbox.Record, args processArgs) (tool.Result, error) {
	if len(args.Data) > maxInputBytes {
		return tool.Result{}, fmt.Errorf("data is over %d bytes; write it in parts", maxInputBytes)
	}
	if err := sandbox.Driver(s.Env.Platform, r.Box).Input(ctx, r.Box, r.ID, []byte(args.Data), args.EOF); err != nil {
		return tool.Result{}, fmt.Errorf("%w (only a running command that was started with background takes input)", err)
	}
	return tool.Result{Text: fmt.Sprintf("Wrote %d bytes.", len(args.Data))}, nil
}

func (s shell) kill(ctx context.Context, r sandbox.Record, _ processArgs) (tool.Result, error) {
	if err := sandbox.Driver(s.Env.Platform, r.Box).Kill(ctx, r.Box, r.ID); err != nil && !errors.Is(err, platform.ErrNotFound) {
		return tool.Result{}, err
	}
	return s.poll(ctx, r, processArgs{})
}
