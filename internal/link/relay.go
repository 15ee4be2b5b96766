package link

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// patience is how long a sender waits for the holder. It leaves time to withdraw the offer
	// within the outbox's limit on a send.
	patience = 15 * time.Second
	// overduePatience is for a holder that seems dead. It is enough for one whose clock is merely wrong.
	overduePatience = restPeriod + time.Second
	// withdrawTimeout bounds the one write that a sender still makes after its context has ended.
	withdrawTimeout = 3 * time.Second
	// A sender looks for its outcome after pauses that double.
	firstLook, slowestLook = 50 * time.Millisecond, 400 * time.Millisecond
)

// Relay is the [channel.Account] of a link's account, in every process. It hands each part to the
// holder of the account's lease through the table, and returns what became of it.
//
// A part's key makes [Relay.Send] safe to repeat: a later call takes up the attempt that an earlier
// one left. So Temporary here means that calling again shows nothing twice.
type Relay struct {
	platform  platform.Platform
	lease     lease.Lease
	account   string
	abilities channel.Abilities
	// offered wakes a holder in this process, and finished its senders.
	offered, finished signal
}

// NewRelay returns an account's relay, without I/O.
func NewRelay(p platform.Platform, name ids.Channel, id ids.Account, abilities channel.Abilities) *Relay {
	return &Relay{platform: p, lease: lease.Of(p, name, id), account: string(name) + "/" + string(id), abilities: abilities}
}

// Abilities returns those of the channel.
func (r *Relay) Abilities() channel.Abilities { return r.abilities }

// Self implements [channel.Identifier] with the name that the holder last reported. Its ID is never
// empty, because a bot without an identity takes every message in a group for a mention.
func (r *Relay) Self(ctx context.Context) (message.Sender, error) {
	holder, err := r.lease.Read(ctx)
	return message.Sender{ID: ids.User(r.account), Username: holder.Status.Identity}, err
}

func (r *Relay) partition(kind string) string { return kind + "/" + r.account }

func (r *Relay) key(kind, name string) platform.Key {
	return platform.Key{Partition: r.partition(kind), Sort: name}
}

// Send offers a part to the holder, and waits for the outcome.
func (r *Relay) Send(ctx context.Context, to message.Address, part channel.Part) error {
	h := handover{Relay: r, offer: offerOf(to, part), offerKey: r.key(Offers, part.Key), outcomeKey: r.key(Outcomes, part.Key), began: time.Now()}
	for period := firstLook; ; period = min(2*period, slowestLook) {
		raised := r.finished.listen()
		verdict, err := h.advance(ctx)
		switch {
		case verdict != nil:
			return verdict.err()
		case errors.Is(err, platform.ErrInvalid):
			return &channel.SendError{Failure: channel.Permanent, Reason: "the part cannot be stored for the connection's holder: " + err.Error()}
		case err != nil && !errors.Is(err, platform.ErrConflict):
			return h.giveUp(ctx, "cannot pass the part to the connection's holder: "+err.Error()).err()
		}
		if pause(ctx, raised, period); ctx.Err() != nil {
			return h.giveUp(ctx, "the connection's holder did not send the part in time").err()
		}
	}
}

// handover is one call of [Relay.Send].
type handover struct {
	*Relay
	offer                offer
	offerKey, outcomeKey platform.Key
	began                time.Time
	// untaken is the offer's revision, if it was last seen waiting for the holder.
	untaken platform.Revision
}

// advance takes the next step that the table calls for. It returns no outcome while there is reason to wait.
//
// The offer is read first. An outcome that replaces it meanwhile is then seen, and a lease that
// does not name its taker is a later one.
func (h *handover) advance(ctx context.Context) (*outcome, error) {
	stored, revision, err := codec.Get[offer](ctx, h.platform.Table, h.offerKey)
	if err != nil {
		return nil, err
	}
	if h.untaken = ""; stored.Taker == "" {
		h.untaken = revision
	}
	if revision == "" {
		if verdict, err := h.collect(ctx); verdict != nil || err != nil {
			return verdict, err
		}
	}
	holder, err := h.lease.Read(ctx)
	if err != nil {
		return nil, err
	}
	if stored.Taker != "" && stored.Taker != holder.Tenure {
		return h.handBack(ctx, h.offerKey, revision, outcome{Failure: channel.Unknown, Reason: "the connection's holder stopped while it was sending"})
	}
	if reason := h.obstacle(holder, stored.Taker != ""); reason != "" {
		return h.giveUp(ctx, reason), nil
	}
	if revision == "" {
		return nil, h.post(ctx)
	}
	return nil, nil
}

// collect returns the stored outcome, if there is one. A success stays, for a sender that dies
// before it has recorded it.
func (h *handover) collect(ctx context.Context) (*outcome, error) {
	stored, revision, err := codec.Get[outcome](ctx, h.platform.Table, h.outcomeKey)
	switch {
	case err != nil || revision == "":
		return nil, err
	case stored.Sent:
		return &stored, nil
	}
	return h.handBack(ctx, h.outcomeKey, revision, stored)
}

// handBack returns a failure only once its item is gone. The outbox passes over a part after two
// unknown outcomes, so one must never be counted twice.
func (h *handover) handBack(ctx context.Context, key platform.Key, revision platform.Revision, failure outcome) (*outcome, error) {
	if err := h.platform.Table.Write(ctx, platform.Delete(key).If(revision)); err != nil {
		return nil, err
	}
	return &failure, nil
}

// obstacle returns why this call should wait no longer, if there is a reason.
func (h *handover) obstacle(holder lease.Holding, taken bool) string {
	waited := time.Since(h.began)
	switch {
	case holder.Vacant():
		return fmt.Sprintf("no process holds the connection of %s; %s", h.account, Remedy(h.platform.Traits()))
	case holder.Status.Trouble != "" && !taken:
		return fmt.Sprintf("%s is not connected: %s", h.account, holder.Status.Trouble)
	case holder.Overdue(time.Now()) && waited >= overduePatience:
		return fmt.Sprintf("%s, which held the connection of %s, has gone silent; %s", holder.Process, h.account, Remedy(h.platform.Traits()))
	case waited >= patience:
		return fmt.Sprintf("%s, which holds the connection of %s, has not sent the part within %s", holder.Process, h.account, patience)
	}
	return ""
}

// Remedy says what to do about an account whose connection nobody holds.
func Remedy(t platform.Traits) string {
	if t.OneProcess {
		return "start `spiny gateway`"
	}
	return "run `spiny connect`, or deploy with the setting connector"
}

func (h *handover) post(ctx context.Context) error {
	put := platform.Put(h.offerKey, codec.Marshal(h.offer)).IfAbsent().Until(time.Now().Add(offerLife))
	h.untaken = put.Revision // A write that fails may have landed.
	err := h.platform.Table.Write(ctx, put, platform.Check(h.outcomeKey, ""))
	h.offered.raise()
	return err
}

// giveUp withdraws an offer that nobody has taken. If that fails, the part may yet be sent, and the
// next call finds out.
func (h *handover) giveUp(ctx context.Context, reason string) *outcome {
	if h.untaken != "" {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), withdrawTimeout)
		defer cancel()
		_ = h.platform.Table.Write(ctx, platform.Delete(h.offerKey).If(h.untaken))
	}
	return &outcome{Failure: channel.Temporary, Reason: reason}
}
