package spend

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Standing is what has been spent so far in a day and in its month.
type Standing struct{ Today, Month Totals }

func (s *Standing) add(t tally, today string) {
	latest := t.Latest.total()
	s.Month = s.Month.Plus(t.Earlier).Plus(latest)
	if t.Latest.Day >= today {
		s.Today = s.Today.Plus(latest)
	}
}

// Standing reads an agent's totals, with one query.
func (l *Ledger) Standing(ctx context.Context, now time.Time, agent ids.Agent) (Standing, error) {
	own, _, err := l.standings(ctx, now, agent, string(agent)+"/")
	return own, err
}

// standings sums the tallies under a prefix: those of the agent, and all of them.
func (l *Ledger) standings(ctx context.Context, now time.Time, agent ids.Agent, prefix string) (own, all Standing, err error) {
	stored, err := codec.Query[tally](ctx, l.platform, platform.Range{Partition: tallies(now), Prefix: prefix})
	if err != nil {
		return own, all, fmt.Errorf("read the spend: %w", err)
	}
	today := now.Format(time.DateOnly)
	for _, s := range stored {
		all.add(s.Value, today)
		if s.Value.Latest.Agent == agent {
			own.add(s.Value, today)
		}
	}
	return own, all, nil
}

// Row is the calls that share a day, an agent and a model. [Group] leaves some of the three empty.
type Row struct {
	Day   string    `json:"day,omitempty"`
	Agent ids.Agent `json:"agent,omitempty"`
	Model string    `json:"model,omitempty"`
	Totals
}

// Rows returns the spend from the day of one time to that of another, both included.
func (l *Ledger) Rows(ctx context.Context, from, to time.Time) ([]Row, error) {
	var rows []Row
	first, last := from.Format(time.DateOnly), to.Format(time.DateOnly)
	for month := time.Date(from.Year(), from.Month(), 1, 0, 0, 0, 0, time.UTC); month.Format(time.DateOnly) <= last; month = month.AddDate(0, 1, 0) {
		sheets, err := l.sheets(ctx, month)
		if err != nil {
			return nil, fmt.Errorf("read the spend of %s: %w", month.Format(monthLayout), err)
		}
		for _, s := range sheets {
			if s.Day < first || s.Day > last {
				continue
			}
			for model, totals := range s.Models {
				rows = append(rows, Row{Day: s.Day, Agent: s.Agent, Model: model, Totals: totals})
			}
		}
	}
	return Group(rows, func(r Row) Row { return r }), nil
}

// sheets reads the history last, so that a sheet which moves there meanwhile is not missed.
func (l *Ledger) sheets(ctx context.Context, month time.Time) (map[string]sheet, error) {
	open, err := codec.Query[tally](ctx, l.platform, platform.Range{Partition: tallies(month)})
	if err != nil {
		return nil, err
	}
	closed, err := codec.Query[sheet](ctx, l.platform, platform.Range{Partition: history(month)})
	if err != nil {
		return nil, err
	}
	sheets := map[string]sheet{}
	for _, t := range open {
		sheets[t.Value.Latest.ID] = t.Value.Latest
	}
	for _, s := range closed {
		sheets[s.Value.ID] = s.Value
	}
	return sheets, nil
}

// Group sums the rows to which label gives the same day, agent and model, and orders them so.
func Group(rows []Row, label func(Row) Row) []Row {
	sums := map[Row]Totals{}
	for _, row := range rows {
		key := label(row)
		key.Totals = Totals{}
		sums[key] = sums[key].Plus(row.Totals)
	}
	grouped := make([]Row, 0, len(sums))
	for row, sum := range sums {
		row.Totals = sum
		grouped = append(grouped, row)
	}
	slices.SortFunc(grouped, func(a, b Row) int {
		return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.Agent, b.Agent), cmp.Compare(a.Model, b.Model))
	})
	return grouped
}
