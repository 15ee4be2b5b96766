package runner

import (
	"context"
	"slices"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const (
	// maxReserveTokens is the room kept in the window for the answer, up to a quarter of it.
	maxReserveTokens = 20_000
	// maxPartBytes bounds a transcript write, whatever window a model claims.
	maxPartBytes = 4 << 20
)

func (t *turn) loadTranscript(ctx context.Context) (err error) {
	if t.part != nil {
		return nil
	}
	t.part, err = transcript.Load(ctx, t.env.Platform.Blobs, t.lease.Key(), t.lease.State().Transcript)
	if err == nil && t.part.Damaged > 0 {
		t.env.Log.Warn("skipped unreadable transcript lines", "file", t.part.Ref.BlobKey(), "lines", t.part.Damaged)
	}
	return err
}

// history returns what the model is shown. When that outgrows the window, the older half is left
// behind in one go, so that the prompt's prefix stays the same for many turns.
func (t *turn) history(ctx context.Context, system string) ([]transcript.Event, error) {
	if err := t.loadTranscript(ctx); err != nil {
		return nil, err
	}
	window, current := t.agent.Model.ContextWindow, t.events()
	capacity := window - min(maxReserveTokens, window/4) - estimateTokens(system) - t.tools.tokens()
	room := capacity - tokensOf(current)
	if room < 0 && t.part.Size() <= maxPartBytes {
		// Forgetting would not make this turn fit, so it goes alone and the next has the history.
		return current, nil
	}
	if len(t.part.History) > 0 && (tokensOf(t.part.History) > room || t.part.Size() > maxPartBytes) {
		next, err := t.part.Roll(ctx, newestTurns(t.part.History, room, capacity), t.env.Now().UTC())
		if err != nil {
			return nil, err
		}
		if err := t.lease.Update(ctx, func(s *session.State) { s.Transcript = next.Ref }); err != nil {
			return nil, err
		}
		t.part = next
	}
	return slices.Concat(t.part.History, current), nil
}

// newestTurns returns the newest whole turns that fill half of the room, or the last alone if it
// needs more. It passes over a turn beyond the capacity, which could never be shown.
func newestTurns(history []transcript.Event, room, capacity int) []transcript.Event {
	var kept []transcript.Event
	half, used, end := min(room, tokensOf(history))/2, 0, len(history)
	for start, event := range slices.Backward(history) {
		if event.Role != transcript.User {
			continue
		}
		turn := history[start:end]
		end = start
		size := tokensOf(turn)
		if size > capacity {
			continue
		}
		if used += size; used > room || used > half && len(kept) > 0 {
			break
		}
		kept = slices.Concat(turn, kept)
	}
	return kept
}

func tokensOf(events []transcript.Event) int {
	const perEvent, perNote = 4, 50
	total := 0
	for _, event := range events {
		total += perEvent + estimateTokens(event.Content)
		for _, c := range event.Calls {
			total += perNote + estimateTokens(c.Arguments)
		}
		for _, a := range event.Attachments {
			total += perNote + a.Tokens
		}
	}
	return total
}

// estimateTokens errs on the high side: three ASCII characters to a token, and any other alone.
func estimateTokens(text string) int {
	ascii, other := 0, 0
	for _, r := range text {
		if r < utf8.RuneSelf {
			ascii++
		} else {
			other++
		}
	}
	return ascii/3 + other
}
