package frame

import (
	"context"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/shared/eventhook"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// history implements [turn.History] on the session's transcript.
type history struct {
	cache *transcript.Cache
	blobs platform.Blobs
	lease *session.Lease
	now   func() time.Time
	log   *slog.Logger
	// fire tells the event scripts of something that happened to the transcript in this turn.
	fire func(context.Context, eventhook.Name)

	// part is the end of the transcript, once it has been read.
	part *transcript.Part
}

// load starts a new transcript if the session's has been deleted.
func (h *history) load(ctx context.Context) error {
	if h.part != nil {
		return nil
	}
	state := h.lease.State()
	part, err := h.cache.Load(ctx, h.blobs, h.lease.Key(), state.Transcript)
	if err != nil {
		return err
	}
	if part.Size() == 0 && state.Turns > state.FirstTurn {
		if err := h.lease.Restart(ctx); err != nil {
			return err
		}
		return h.load(ctx)
	}
	if part.Damaged > 0 {
		h.log.Warn("skipped unreadable transcript lines", "file", part.Ref.BlobKey(), "lines", part.Damaged)
	}
	h.part = part
	return nil
}

// forget has the transcript read again when it is next needed.
func (h *history) forget() { h.part = nil }

func (h *history) Read(ctx context.Context) (turn.Past, error) {
	if err := h.load(ctx); err != nil {
		return turn.Past{}, err
	}
	p := h.part
	return turn.Past{
		Carried: p.Carried, Events: p.History, Recent: p.Own(), Bytes: p.Size(), JustCompacted: p.Carried.Turn == h.lease.State().Turns,
	}, nil
}

// Compact moves the session to a new part of its transcript. That part is written first and names its
// turn, which is how a later attempt finds the summary.
func (h *history) Compact(ctx context.Context, shorten func() (turn.Shortened, error)) (turn.Past, error) {
	if err := h.load(ctx); err != nil {
		return turn.Past{}, err
	}
	next, err := h.part.Next(ctx)
	if err != nil {
		return turn.Past{}, err
	}
	number := h.lease.State().Turns
	if next.Carried.Turn != number {
		h.fire(ctx, eventhook.BeforeCompact)
		short, err := shorten()
		if err != nil {
			return turn.Past{}, err
		}
		carried := transcript.Carried{Turn: number, Summary: short.Summary, Gap: short.Gap}
		if err := next.Start(ctx, carried, short.Kept, h.now().UTC()); err != nil {
			return turn.Past{}, err
		}
	}
	h.fire(ctx, eventhook.AfterCompact)
	if err := h.lease.Update(ctx, func(s *session.State) { s.Transcript = next.Ref }); err != nil {
		return turn.Past{}, err
	}
	h.part = next
	return h.Read(ctx)
}

// append adds the turn to the transcript, unless an earlier attempt has.
func (h *history) append(ctx context.Context, events []transcript.Event) error {
	if err := h.load(ctx); err != nil {
		return err
	}
	return h.part.Append(ctx, h.lease.State().Turns, events)
}
