// Package elevate decides whether one command leaves its sandbox, and asks a person if it must.
package elevate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/elevated"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

var (
	errDenied    = errors.New("not run: the user denied this command. Do not try it another way")
	errExpired   = fmt.Errorf("not run: nobody approved this command within %.0f minutes", elevated.Patience.Minutes())
	errWithdrawn = errors.New("not run: elevated mode ended while this command waited for approval")
)

// Decide reports whether a command runs unconfined. It gives one call the same answer on every
// attempt, so that it cannot run in both places. Its errors are those of a [tool.Idempotent] tool.
func Decide(ctx context.Context, turn tool.Turn, call string, c platform.Command) (bool, error) {
	if !turn.Sandboxed && turn.Env.Platform.Traits().HostCommands {
		return false, nil
	}
	ruling, err := elevated.Load(ctx, turn.Env.Platform.Table, turn.Session)
	if err != nil {
		return false, &tool.RetryError{Err: err}
	}
	level, err := levelOf(ctx, turn)
	if err != nil {
		return false, &tool.RetryError{Err: err}
	}
	now := turn.Env.Now()
	var notice []platform.Write
	switch {
	case ruling.Call == call && ruling.Verdict != elevated.Pending, ruling.Call == call && ruling.Waits(now) && level != config.ElevatedOff:
		return outcome(ruling, level)
	case ruling.Call == call && level == config.ElevatedOff:
		return false, errWithdrawn
	case ruling.Call == call:
		ruling.Verdict = elevated.Expired
	case !turn.Agent.Elevated.Global.Enabled:
		return false, nil
	case level == config.ElevatedOff:
		ruling = ruling.Next(call, elevated.Confined)
	case level == config.ElevatedFull:
		ruling = ruling.Next(call, elevated.Granted)
	default:
		ruling = ruling.Ask(call, turn.Message.ReplyTo.Conversation(), now)
		if notice, err = ask(ctx, turn, ruling.ID, c); err != nil {
			return false, err
		}
	}
	if err := turn.Outbox.Fence.Write(ctx, append(notice, ruling.Write(now))...); err != nil {
		return false, &tool.RetryError{Err: err}
	}
	return outcome(ruling, level)
}

func outcome(r elevated.Ruling, level config.ElevatedLevel) (bool, error) {
	switch r.Verdict {
	case elevated.Confined:
		return false, nil
	case elevated.Pending:
		return false, &tool.WaitError{Until: r.Deadline()}
	case elevated.Granted:
		if level == config.ElevatedOff {
			return false, errors.New("elevated mode ended after this command was allowed, so it may or may not have run")
		}
		return true, nil
	case elevated.Expired:
		return false, errExpired
	default:
		return false, errDenied
	}
}

// levelOf returns the level in force. Everyone whose words are in the turn must pass the gates.
func levelOf(ctx context.Context, turn tool.Turn) (config.ElevatedLevel, error) {
	barred := func(m session.Mail) bool {
		return m.From != session.FromPerson || access.WhyNotElevated(turn.Agent.Elevated, m.Message, m.Owner) != ""
	}
	if !turn.Agent.Elevated.Global.Enabled || turn.Depth > 0 || turn.Quiet || slices.ContainsFunc(turn.Mail(), barred) {
		return config.ElevatedOff, nil
	}
	controls, err := session.NewStore(turn.Env.Platform, turn.Env.Now).Controls(ctx, turn.Session)
	return cmp.Or(controls.Elevated, turn.Agent.Elevated.Default), err
}

// ask returns the write that shows the command in the turn's chat.
func ask(ctx context.Context, turn tool.Turn, id string, c platform.Command) ([]platform.Write, error) {
	text, err := question(id, c)
	if err != nil {
		return nil, err
	}
	if turn.Config.Redactor.Redact(text) != text {
		return nil, errors.New("not run: the command holds a secret, so it cannot be shown for approval")
	}
	write, err := turn.Outbox.Prepare(ctx, outbox.Reply{To: turn.Message.ReplyTo, Markdown: text, About: turn.Message.Key()})
	if err != nil {
		return nil, &tool.RetryError{Err: err}
	}
	return []platform.Write{write}, nil
}
