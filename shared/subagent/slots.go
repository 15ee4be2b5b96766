package subagent

import (
	"context"
	"errors"
	"slices"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// maxPlaces keeps the line within one item.
const maxPlaces = 1000

var slotsKey = platform.Key{Partition: "slots", Sort: "slots"}

// Pool is a set of slots: one agent's own, or the shared one.
type Pool struct {
	Agent ids.Agent `json:"agent,omitempty"`
	Size  int       `json:"size"`
}

// slots is the line of runs that hold a slot or want one, in order of arrival.
type slots struct {
	Places []place `json:"places,omitempty"`
	// Joined counts arrivals, and so tells a run's place from its earlier ones.
	Joined int `json:"joined"`
}

type place struct {
	Number int     `json:"n"`
	Run    ids.Run `json:"run"`
	Pool   Pool    `json:"pool"`
	Holds  bool    `json:"holds,omitempty"`
	// Asleep is set on a run that had to wait, until it has been told of its slot.
	Asleep bool `json:"asleep,omitempty"`
}

func (l *slots) has(id ids.Run) bool {
	return slices.ContainsFunc(l.Places, func(p place) bool { return p.Run == id })
}

func (l *slots) holds(id ids.Run) bool {
	return slices.ContainsFunc(l.Places, func(p place) bool { return p.Run == id && p.Holds })
}

func (l *slots) join(run Run) {
	if !l.has(run.ID) {
		l.Joined++
		l.Places = append(l.Places, place{Number: l.Joined, Run: run.ID, Pool: run.Pool})
		l.fill()
	}
}

func (l *slots) leave(id ids.Run) {
	l.Places = slices.DeleteFunc(l.Places, func(p place) bool { return p.Run == id })
	l.fill()
}

// fill hands out the free slots. Within a pool nobody overtakes, so all holders come first.
func (l *slots) fill() {
	taken, full := map[ids.Agent]int{}, map[ids.Agent]bool{}
	for i := range l.Places {
		p := &l.Places[i]
		if pool := p.Pool.Agent; p.Holds || !full[pool] && taken[pool] < p.Pool.Size {
			p.Holds = true
			taken[pool]++
		} else {
			p.Asleep, full[pool] = true, true
		}
	}
}

// Working returns the runs that hold a slot.
func (s *Store) Working(ctx context.Context) ([]ids.Run, error) {
	line, err := read[slots](ctx, s, slotsKey)
	if err != nil {
		return nil, err
	}
	var runs []ids.Run
	for _, p := range line.Value.Places {
		if p.Holds {
			runs = append(runs, p.Run)
		}
	}
	return runs, nil
}

func (s *Store) changeSlots(ctx context.Context, change func(*slots)) error {
	return untilWon(ctx, func() error {
		line, err := read[slots](ctx, s, slotsKey)
		if err != nil {
			return err
		}
		change(&line.Value)
		return s.platform.Table.Write(ctx, line.put())
	})
}

// wake tells those who waited that they have a slot. It notes that only afterwards, so whoever
// comes next makes up for a crash.
func (s *Store) wake(ctx context.Context) error {
	line, err := read[slots](ctx, s, slotsKey)
	if err != nil {
		return err
	}
	var woken []int
	for _, p := range line.Value.Places {
		if !p.Holds || !p.Asleep {
			continue
		}
		switch run, err := s.Get(ctx, p.Run); {
		case err != nil && !errors.Is(err, platform.ErrNotFound):
			return err
		case run.State == Queued:
			if err := s.proceed(ctx, run.Token); err != nil {
				return err
			}
		case run.State == Waiting:
			if err := s.ring(ctx, run.Child); err != nil {
				return err
			}
		}
		woken = append(woken, p.Number)
	}
	if len(woken) == 0 {
		return nil
	}
	return s.changeSlots(ctx, func(l *slots) {
		for i, p := range l.Places {
			l.Places[i].Asleep = p.Asleep && !slices.Contains(woken, p.Number)
		}
	})
}

// Admit keeps the token with which a run's execution waits for a slot, and uses it if there is one.
func (s *Store) Admit(ctx context.Context, id ids.Run, token platform.Token) error {
	run, err := s.update(ctx, id, func(record *item[Run]) error {
		if record.Value.State != Queued {
			return nil
		}
		record.Value.Token = token
		return s.platform.Table.Write(ctx, record.put())
	})
	if err != nil {
		return err
	}
	// Read after the token is stored, a slot is seen either here or by whoever hands it out.
	line, err := read[slots](ctx, s, slotsKey)
	if err == nil && run.State == Queued && !line.Value.has(id) {
		// The line was lost. A run that is announced meanwhile must not join it again.
		run, err = s.update(ctx, id, func(record *item[Run]) (err error) {
			if line, err = read[slots](ctx, s, slotsKey); err != nil || record.Value.State != Queued {
				return err
			}
			line.Value.join(record.Value)
			return s.platform.Table.Write(ctx, record.put(), line.put())
		})
	}
	if err != nil || run.State == Queued && !line.Value.holds(id) {
		return err
	}
	return s.proceed(ctx, token)
}

// Begin lets an admitted run work, and keeps the token with which its execution waits for the end.
func (s *Store) Begin(ctx context.Context, id ids.Run, token platform.Token) error {
	run, err := s.update(ctx, id, func(record *item[Run]) error {
		run := &record.Value
		if !run.Active() {
			return nil
		}
		if run.Token = token; run.State == Queued {
			run.State, run.StartedAt = Running, s.now().UTC()
		}
		return s.platform.Table.Write(ctx, record.put())
	})
	switch {
	case err != nil:
		return err
	case !run.Active():
		return s.proceed(ctx, token)
	}
	return s.ring(ctx, run.Child)
}

// Resume asks for a slot for a [Waiting] run, and returns the run. Unless that is [Running], its
// session is rung when there is one.
func (s *Store) Resume(ctx context.Context, id ids.Run) (Run, error) {
	return s.update(ctx, id, func(record *item[Run]) error {
		if record.Value.State != Waiting {
			return nil
		}
		line, err := read[slots](ctx, s, slotsKey)
		if err != nil {
			return err
		}
		if line.Value.join(record.Value); line.Value.holds(id) {
			record.Value.State = Running
		}
		return s.platform.Table.Write(ctx, record.put(), line.put())
	})
}
