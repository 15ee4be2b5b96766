package queue

import (
	"slices"

	"github.com/spiny-gateway/spiny/shared/session"
)

// Due returns the oldest mail, unless it is the backlog of one person, with more waiting than a turn
// can take. Then whatever others have sent goes first. read returns up to limit of the oldest mail,
// or all of it for zero.
func Due(read func(limit int) ([]session.Waiting, error)) ([]session.Waiting, error) {
	waiting, err := read(LookAhead)
	if err != nil || len(waiting) <= maxGathered || waiting[0].Value.Writer() == (session.Writer{}) {
		return waiting, err
	}
	others := besideBacklog(waiting)
	if len(others) == 0 && len(waiting) == LookAhead {
		all, err := read(0)
		if err != nil {
			return nil, err
		}
		others = besideBacklog(all)
	}
	if len(others) == 0 {
		return waiting, nil
	}
	return others[:min(len(others), LookAhead)], nil
}

// besideBacklog leaves out the mail of the oldest message's writer, if it is a backlog. It ends at
// the first order, which nothing overtakes.
func besideBacklog(waiting []session.Waiting) []session.Waiting {
	writer := waiting[0].Value.Writer()
	theirs := func(w session.Waiting) bool { return w.Value.Writer() == writer }
	if len(waiting)-len(slices.DeleteFunc(slices.Clone(waiting), theirs)) <= maxGathered {
		return waiting
	}
	if i := slices.IndexFunc(waiting, func(w session.Waiting) bool { return w.Value.Order != "" }); i >= 0 {
		waiting = waiting[:i]
	}
	return slices.DeleteFunc(slices.Clone(waiting), theirs)
}
