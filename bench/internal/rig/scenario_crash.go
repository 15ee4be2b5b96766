package rig

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"
)

var crashWorkload = workload{
	chats: 10, messages: 4, rounds: 3,
	delay: 500 * time.Millisecond, gap: 1500 * time.Millisecond,
}

// The values of -kill.
const (
	killOnReply  = "reply"
	killAtRandom = "random"
)

// Kill is one SIGKILL and the recovery from it.
type Kill struct {
	// Instant is how far into the round a random kill came, from 0 to 1.
	Instant               float64 `json:"instant,omitempty"`
	MidFlight             bool    `json:"mid_flight"`
	OpenModelRequests     int     `json:"open_model_requests"`
	UnansweredAtKill      int     `json:"unanswered_at_kill"`
	RestartToAckMS        float64 `json:"restart_to_ack_ms,omitempty"`
	RestartToLastAnswerMS float64 `json:"restart_to_last_answer_ms,omitempty"`
	UnansweredAfter       int     `json:"unanswered_after"`
}

// runCrash kills the gateway once per round while chats talk. Only webhooks
// that got no 2xx are sent again. The gateway may recover fully between rounds.
func runCrash(ctx context.Context, h *harness, res *Result) error {
	if err := h.warmUp(ctx); err != nil {
		return err
	}
	await := h.firstReply
	if h.killAt == killAtRandom {
		var err error
		if await, err = h.randomInstants(ctx); err != nil {
			return err
		}
	}
	for range h.rounds {
		kill, err := crashRound(ctx, h, await)
		res.Kills = append(res.Kills, kill)
		if err != nil {
			return err
		}
	}
	return sleep(ctx, h.idle) // lets late duplicates arrive
}

// moment waits for the time to kill, in a round that began when that many messages had been answered.
type moment func(ctx context.Context, answered int) Kill

// firstReply waits until the round has had an answer and a model request is open. Other chats' replies
// may then be on their way.
func (h *harness) firstReply(ctx context.Context, answered int) (kill Kill) {
	kill.MidFlight = h.await(ctx, h.startTimeout, func() bool {
		_, kill.OpenModelRequests = h.model.counts()
		return kill.OpenModelRequests > 0 && h.telegram.answeredCount() > answered
	})
	return kill
}

// randomInstants times a round without a kill, and returns moments that are spread evenly over that time.
func (h *harness) randomInstants(ctx context.Context) (moment, error) {
	began, earlier := time.Now(), len(h.sender.acked())
	if err := h.talk(ctx); err != nil {
		return nil, err
	}
	sent := h.sender.acked()[earlier:]
	h.awaitAnswers(ctx, sent...)
	_, _, last := h.timings(sent)
	span, random := last.Sub(began), rand.New(rand.NewPCG(h.seed, 0))
	return func(ctx context.Context, _ int) Kill {
		kill := Kill{Instant: random.Float64()}
		_ = sleep(ctx, time.Duration(kill.Instant*float64(span))) // The round reports the end of ctx.
		_, kill.OpenModelRequests = h.model.counts()
		kill.MidFlight = len(h.sender.acked()) > h.telegram.answeredCount()
		return kill
	}, nil
}

// crashRound has the chats talk, and kills the gateway once meanwhile.
func crashRound(ctx context.Context, h *harness, await moment) (Kill, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	earlier, answered := len(h.sender.acked()), h.telegram.answeredCount()
	talked := make(chan error, 1)
	go func() { talked <- h.talk(ctx) }()

	kill := await(ctx, answered)
	h.gateway.kill()
	h.tracer.record("kill", nil)
	kill.UnansweredAtKill = h.tally().Lost
	if err := h.spawn(); err != nil {
		return kill, err
	}

	// A message in a chat of its own shows when webhooks are taken again.
	probe := h.sender.compose(warmUpChat)
	err := h.sender.deliver(ctx, probe)
	if err == nil {
		kill.RestartToAckMS = millis(probe.ackedAt.Sub(h.gateway.started))
	}
	err = errors.Join(err, <-talked)
	sent := h.sender.acked()[earlier:]
	h.awaitAnswers(ctx, sent...)
	if _, _, last := h.timings(sent); last.After(h.gateway.started) {
		kill.RestartToLastAnswerMS = millis(last.Sub(h.gateway.started))
	}
	kill.UnansweredAfter = h.tally().Lost
	return kill, errors.Join(err, ctx.Err())
}
