package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// repostsAtOnce leaves room in the transaction that posts them.
const repostsAtOnce = platform.MaxWrites / 2

// targetSession is what the target holds of a session that the archive has too. If it has moved on,
// some of that would not fit the session once it is taken back.
type targetSession struct {
	items []platform.Item
	// owed is the mail that it has yet to answer, and unreadable its work that cannot be decoded.
	owed       []session.Mail
	unreadable []platform.Item
	// parts are those that it has of the transcript that the archive's head names.
	parts []transcript.Ref

	// strayItems and strayParts are what has to go.
	strayItems []platform.Key
	strayParts []transcript.Ref
	// displaced holds the ids under which the owed mail is set aside while the session is replaced.
	displaced []string
}

func (t targetSession) hasWork() bool { return len(t.owed) > 0 }

// leftovers names what has to go, for a list of conflicts.
func (t targetSession) leftovers() (names []string) {
	for _, key := range t.strayItems {
		names = append(names, entry{kind: items, item: key}.String())
	}
	for _, ref := range t.strayParts {
		names = append(names, entry{kind: blobs, key: ref.BlobKey()}.String())
	}
	return names
}

// survey reads what the target holds of the archive's sessions.
func (r *restoration) survey(ctx context.Context) error {
	r.Say("Reading the target's sessions...")
	listed, parts := map[ids.Agent]bool{}, map[ids.Transcript][]transcript.Ref{}
	for key := range r.sessions {
		if listed[key.Agent()] {
			continue
		}
		listed[key.Agent()] = true
		found, err := r.Platform.Blobs.List(ctx, path.Dir(transcript.First(key, "any").BlobKey())+"/")
		if err != nil {
			return err
		}
		for _, info := range found {
			if ref, isPart := partOf(info.Key); isPart {
				parts[ref.ID] = append(parts[ref.ID], ref)
			}
		}
	}
	return r.eachSession(ctx, func(ctx context.Context, s *savedSession) (err error) {
		state, _ := s.state()
		s.target.parts = parts[state.Transcript.ID]
		if s.target.items, err = r.readItems(ctx, s.key); err != nil {
			return err
		}
		return s.target.findOwed(ctx, s.key, r.Platform.Blobs)
	})
}

// valueAt decodes one of the items. One that is absent or damaged is zero.
func valueAt[T any](items []platform.Item, key platform.Key) (value T) {
	if i := slices.IndexFunc(items, func(item platform.Item) bool { return item.Key == key }); i >= 0 {
		value, _ = codec.Unmarshal[T](items[i].Value)
	}
	return value
}

func (t *targetSession) findOwed(ctx context.Context, key ids.Session, spills platform.Blobs) error {
	turn, chosen := valueAt[session.State](t.items, headKey(key)).Turn, valueAt[session.Controls](t.items, controlsKey(key))
	var taken, waiting []session.Mail
	for _, item := range t.items {
		var err error
		switch item.Key.Partition {
		case mailboxes + string(key):
			var mail session.Mail
			if mail, err = codec.Decode[session.Mail](ctx, spills, item.Value); err == nil {
				waiting = append(waiting, mail)
			}
		case journals + string(key):
			var step session.Step
			if step, err = codec.Decode[session.Step](ctx, spills, item.Value); err == nil && step.Mail != nil && turn.Open() && turn.Result == "" {
				taken = append(taken, *step.Mail)
			}
		}
		if errors.Is(err, codec.ErrDamaged) {
			t.unreadable = append(t.unreadable, item)
		} else if err != nil {
			return err
		}
	}
	t.owed = slices.DeleteFunc(append(taken, waiting...), func(mail session.Mail) bool { return mail.Order == "" && chosen.Halts(mail) })
	return nil
}

// displace decides what must leave the target, once the session is reconciled. Replies that only the
// target has are still owed, and stay.
func (s *savedSession) displace(ctx context.Context, spills shelf) {
	t := &s.target
	steps, _ := s.steps(ctx, spills)
	waiting, _ := s.settleMail(ctx, spills, steps)
	inHand := slices.Concat(mailOf(steps), waiting)
	t.owed = slices.DeleteFunc(t.owed, func(mail session.Mail) bool { return s.isOver(mail) || holds(inHand, mail) })
	t.unreadable = slices.DeleteFunc(t.unreadable, s.hasSame)
	for _, item := range t.items {
		_, replaced := s.items[item.Key]
		if !replaced && !isDelivery(item.Key) {
			t.strayItems = append(t.strayItems, item.Key)
		}
	}
	state, _ := s.state()
	for _, ref := range t.parts {
		if _, replaced := s.parts[ref.Part]; !replaced && ref.ID == state.Transcript.ID && ref.Part >= state.Transcript.Part {
			t.strayParts = append(t.strayParts, ref)
		}
	}
	now := valueAt[session.State](t.items, headKey(s.key))
	if used := max(now.Turns, now.UsedTurns); state.Transcript.ID != "" && used > max(state.Turns, state.UsedTurns) {
		state.UsedTurns = used
		s.put(headKey(s.key), codec.Marshal(state))
	}
}

func (s *savedSession) hasSame(item platform.Item) bool {
	e, exists := s.items[item.Key]
	return exists && bytes.Equal(e.data, item.Value)
}

// clearWay takes out of the target what would not fit the session. It first sets aside the messages
// that are owed an answer, so that an interrupted restore loses none.
func (r *restoration) clearWay(ctx context.Context, s *savedSession) error {
	t := &s.target
	const reason = "a restore replaced its session"
	var asides []session.Aside
	for some := range slices.Chunk(t.owed, repostsAtOnce) {
		aside := session.Aside{Session: s.key, Reason: reason}
		for _, mail := range some {
			aside.Steps = append(aside.Steps, session.Step{Mail: &mail})
		}
		asides = append(asides, aside)
	}
	for _, item := range t.unreadable {
		remnant := session.Remnant{Partition: item.Key.Partition, Sort: item.Key.Sort, Value: item.Value}
		asides = append(asides, session.Aside{Session: s.key, Reason: reason, Unreadable: []session.Remnant{remnant}})
	}
	sessions, now := session.NewStore(r.Platform, time.Now), time.Now()
	for i, aside := range asides {
		aside.At = now.Add(time.Duration(i)) // The time is what tells one session's asides apart.
		put, err := sessions.PutAside(ctx, aside)
		if err == nil {
			err = r.Platform.Table.Write(ctx, put)
		}
		if err != nil {
			return err
		}
		if len(aside.Steps) > 0 {
			t.displaced = append(t.displaced, put.Key.Sort)
		}
	}
	for _, key := range t.strayItems {
		if err := r.Platform.Table.Write(ctx, platform.Delete(key)); err != nil {
			return err
		}
	}
	for _, ref := range t.strayParts {
		if err := r.archivePart(ctx, ref); err != nil {
			return err
		}
	}
	return nil
}

// archivePart moves a part to its agent's archive, under a name that no other content has.
func (r *restoration) archivePart(ctx context.Context, ref transcript.Ref) error {
	part, err := r.Platform.Blobs.Get(ctx, ref.BlobKey())
	if err != nil {
		return err
	}
	to := fmt.Sprintf("agents/%s/archive/replaced-%.8s-%s", ref.Agent, transcript.Digest(part.Data), path.Base(ref.BlobKey()))
	if _, err := r.Platform.Blobs.Put(ctx, to, part.Data, platform.BlobCondition{}); err != nil {
		return err
	}
	return r.Platform.Blobs.Delete(ctx, ref.BlobKey())
}

// repostDisplaced gives the sessions the messages that the target owed an answer, behind their own.
func (r *restoration) repostDisplaced(ctx context.Context) error {
	sessions := session.NewStore(r.Platform, time.Now)
	return r.eachSession(ctx, func(ctx context.Context, s *savedSession) error {
		for _, id := range s.target.displaced {
			aside, err := sessions.Aside(ctx, id)
			if err == nil {
				err = sessions.Retry(ctx, aside)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
