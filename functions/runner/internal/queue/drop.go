package queue

import (
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/session"
)

// Stopped returns the mail that a stop has dropped. Mail that no person wrote gets a turn that ends
// at once instead, so that whoever waits for it is told.
func (r Rules) Stopped(waiting []session.Waiting) []session.Waiting {
	return slices.DeleteFunc(slices.Clone(waiting), func(w session.Waiting) bool {
		return w.Value.Order != "" || !byPerson(w.Value) || !r.Controls.Halts(w.Value)
	})
}

// OverCap returns the mail that the cap of first's queue drops, and how much it counted. It counts
// that message's destination alone, so one chat cannot crowd out another.
func (r Rules) OverCap(first session.Mail, waiting []session.Waiting) (over []session.Waiting, counted int) {
	queue := r.For(first)
	waiting = slices.DeleteFunc(slices.Clone(waiting), func(w session.Waiting) bool {
		return standsAlone(w.Value) || !sameDestination(w.Value, first) || r.Controls.Halts(w.Value)
	})
	if queue.Cap == 0 || len(waiting) <= queue.Cap {
		return nil, len(waiting)
	}
	return pickFairly(waiting, len(waiting)-queue.Cap, queue.DropNew), len(waiting)
}

// pickFairly picks the n messages to drop, oldest first. Each is taken from whoever then has the most
// waiting, so that one sender's backlog pushes out nobody else's.
func pickFairly(waiting []session.Waiting, n int, newest bool) (over []session.Waiting) {
	held := map[session.Writer]int{}
	for _, w := range waiting {
		held[w.Value.Writer()]++
	}
	left := slices.Clone(waiting)
	if newest {
		slices.Reverse(left)
	}
	for range n {
		next := slices.MaxFunc(left, func(a, b session.Waiting) int { return held[a.Value.Writer()] - held[b.Value.Writer()] })
		held[next.Value.Writer()]--
		left = slices.DeleteFunc(left, func(w session.Waiting) bool { return w.Key == next.Key })
		over = append(over, next)
	}
	slices.SortFunc(over, func(a, b session.Waiting) int { return strings.Compare(a.Key.Sort, b.Key.Sort) })
	return over
}
