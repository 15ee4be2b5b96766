// Package story answers "why did my bot not reply?". It gathers the trace's records by message and
// tells, in plain words, each step and how it ended.
package story

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/duration"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// The defaults and bounds of a [Query].
const (
	DefaultLimit = 20
	MaxLimit     = 200
	defaultSince = 24 * time.Hour
	maxRecords   = 20_000
)

// Query selects the messages that match all of its set fields.
type Query struct {
	Message message.Key `json:"message,omitempty"`
	Sender  ids.User    `json:"sender,omitempty"`
	Session ids.Session `json:"sessionKey,omitempty"`
	// Since is a duration such as "1h". It defaults to a day, or for one message to all that is kept.
	Since string `json:"since,omitempty"`
	Limit int    `json:"limit,omitempty"`
}

// Result holds the stories found, newest first.
type Result struct {
	Messages []Story `json:"messages"`
	// Note says what an empty or a cut-off result implies.
	Note string `json:"note,omitempty"`
}

// Validate says what is wrong with the query, if anything.
func (q Query) Validate() error {
	if q.Limit < 0 || q.Limit > MaxLimit {
		return fmt.Errorf("limit must be from 1 to %d", MaxLimit)
	}
	_, err := q.period()
	return err
}

func (q Query) period() (time.Duration, error) {
	switch {
	case q.Since == "" && q.Message != "":
		return trace.Life, nil
	case q.Since == "":
		return defaultSince, nil
	}
	period, ok := duration.Parse(q.Since)
	if !ok || period == 0 {
		return 0, errors.New("since must be a duration such as 30m, 12h or 1d")
	}
	return min(period, trace.Life), nil
}

func (q Query) matches(records []trace.Record) bool {
	return (q.Sender == "" || slices.ContainsFunc(records, func(r trace.Record) bool { return r.Sender == q.Sender })) &&
		(q.Session == "" || slices.ContainsFunc(records, func(r trace.Record) bool { return r.Session == q.Session }))
}

// Find reads back from now until it has enough messages, and never more than 20,000 records.
func Find(ctx context.Context, p platform.Platform, now time.Time, q Query) (Result, error) {
	if err := q.Validate(); err != nil {
		return Result{}, err
	}
	period, _ := q.period()
	q.Limit = cmp.Or(q.Limit, DefaultLimit)
	found, cutAt, err := q.gather(ctx, p, now.Add(-period), now)
	if err != nil {
		return Result{}, err
	}
	result := Result{Messages: []Story{}}
	open := lanes{store: session.NewStore(p, func() time.Time { return now }), seen: map[ids.Session]lane{}}
	for _, records := range found {
		s := tell(records)
		if err := open.place(ctx, &s); err != nil {
			return Result{}, err
		}
		result.Messages = append(result.Messages, s)
	}
	switch {
	case !cutAt.IsZero():
		result.Note = fmt.Sprintf("Only the newest %d records were read, back to %s. Older steps are in the log.", maxRecords, cutAt.UTC().Format(time.RFC3339))
	case len(found) == 0:
		result.Note = q.nothingFound(period)
	}
	return result, nil
}

// gather returns each matching message's records in order, and where reading was cut off, if it was.
func (q Query) gather(ctx context.Context, p platform.Platform, from, now time.Time) (found [][]trace.Record, cutAt time.Time, err error) {
	const clockSkew = time.Minute
	var (
		byMessage = map[message.Key][]trace.Record{}
		arrived   []message.Key
		read      int
		last      time.Time
	)
	for r, err := range trace.Newest(ctx, p, from, now.Add(clockSkew), q.Message) {
		if err != nil {
			return nil, cutAt, err
		}
		// Records of one instant come in any order, so reading stops only between instants.
		if (len(arrived) >= q.Limit || q.Message != "" && len(arrived) > 0) && r.At.Before(last) {
			break
		}
		if read++; read > maxRecords {
			cutAt = last
			break
		}
		if last = r.At; q.Message != "" && r.Message != q.Message {
			continue
		}
		byMessage[r.Message] = append(byMessage[r.Message], r)
		if !r.Arrival.At.IsZero() && q.matches(byMessage[r.Message]) {
			arrived = append(arrived, r.Message)
		}
	}
	keys := arrived
	if len(arrived) < q.Limit {
		// There is room for what arrived before the period, and for mail that no router saw.
		keys = slices.Sorted(maps.Keys(byMessage))
	}
	for _, key := range keys {
		if records := byMessage[key]; q.matches(records) {
			slices.SortFunc(records, func(a, b trace.Record) int { return cmp.Or(a.At.Compare(b.At), rank(a)-rank(b)) })
			found = append(found, records)
		}
	}
	slices.SortStableFunc(found, func(a, b []trace.Record) int { return b[0].At.Compare(a[0].At) })
	return found[:min(len(found), q.Limit)], cutAt, nil
}

// rank orders the records of one instant.
func rank(r trace.Record) int {
	switch {
	case !r.Arrival.At.IsZero():
		return 0
	case r.Step == trace.Asked:
		return 1
	case r.Step == trace.Called:
		return 2
	case r.Step == trace.Retrying:
		return 4
	case isDelivery(r.Step):
		return 5
	default:
		return 3
	}
}

func (q Query) nothingFound(period time.Duration) string {
	note := fmt.Sprintf("No such message was recorded in the last %s. If one was sent in that time, it never arrived or still waits for the router: "+
		"check that the gateway is running, then run `spiny channels status --probe` and `spiny dlq list`.", brief(period))
	if q.Session != "" {
		note += " A refused message has no session, so try by sender too."
	}
	if q.Sender != "" {
		note += " A sender is named by the service's id, not by a username."
	}
	return note
}
