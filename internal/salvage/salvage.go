// Package salvage brings a local installation back into use after its database was damaged. The platform
// saves the rows that can be read; this package makes them agree with the transcripts, and sets their work going.
package salvage

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// Report says what a salvage saved, and what it knows to be lost.
type Report struct {
	Cause string `json:"cause"`
	// Folder holds the damaged files.
	Folder string `json:"folder"`
	// Records has a line for each kind of record that a person would miss, and one for the rest.
	Records []Tally `json:"records"`
	// Queued counts the queued messages, dead letters and timers that were saved.
	Queued int `json:"queued"`
	// Rebuilt lists the sessions that were taken from their transcripts.
	Rebuilt []ids.Session `json:"rebuilt"`
	// SetAside counts the unfinished turns that cannot go on, which `spiny dlq list` shows.
	SetAside int `json:"setAside"`
	// Unplaced lists the transcripts whose session could not be told. They stay where they are.
	Unplaced []string `json:"unplaced"`
}

// Tally counts one kind of record.
type Tally struct {
	Kind  string `json:"kind"`
	Saved int    `json:"saved"`
	// Lost names those that the damaged files still speak of. There may be others.
	Lost []string `json:"lost"`
}

// The beginnings of the partitions that belong to a session.
const (
	heads     = "sessions/"
	mailboxes = "mail/"
	journals  = "journal/"
	outboxes  = "outbox/"
	controls  = "controls/"
	families  = "children/"
)

// sessionPrefix tells a session's outbox from a chat's.
const sessionPrefix = "agent:"

// kinds gives names to partitions, by their beginnings. A zero byte stands for the end, and the last takes the rest.
var kinds = []struct{ prefix, name string }{
	{heads, "sessions"}, {controls, "session settings"}, {"pairing/approved", "pairing approvals"}, {"cron\x00", "cron jobs"},
	{mailboxes, "waiting messages"}, {outboxes, "unsent replies"}, {"runs\x00", "sub-agent runs"}, {"spend/", "spend tallies"},
	{"", "other records"},
}

func kindOf(key platform.Key) (i int) {
	for !strings.HasPrefix(key.Partition+"\x00", kinds[i].prefix) {
		i++
	}
	return i
}

// Run salvages the store in dir, with the guarantees of [local.Salvage].
func Run(ctx context.Context, dir string) (Report, error) {
	m := &mender{
		report:  Report{Rebuilt: []ids.Session{}, Unplaced: []string{}},
		touched: map[ids.Session]bool{}, bereft: map[ids.Session]bool{}, notices: map[string]bool{},
	}
	for _, kind := range kinds {
		m.report.Records = append(m.report.Records, Tally{Kind: kind.name, Lost: []string{}})
	}
	salvaged, err := local.Salvage(ctx, dir, m.mend)
	if err != nil {
		return Report{}, err
	}
	r := m.report
	r.Cause, r.Folder, r.Queued = salvaged.Cause, salvaged.Folder, salvaged.Messages
	for _, key := range salvaged.Lost {
		if !strings.HasPrefix(key.Partition, heads) || !slices.Contains(r.Rebuilt, ids.Session(key.Sort)) {
			tally := &r.Records[kindOf(key)]
			tally.Lost = append(tally.Lost, key.Partition+" "+key.Sort)
		}
	}
	return r, nil
}

type mender struct {
	platform platform.Platform
	sessions *session.Store
	report   Report
	// touched holds every session that has a record, and says whether it has work in hand.
	touched map[ids.Session]bool
	// bereft holds the sessions that are known to have lost a message, a reply or a setting.
	bereft map[ids.Session]bool
	// parents holds the sessions that have sub-agents.
	parents []ids.Session
	// notices holds the outboxes that belong to no session.
	notices map[string]bool
}

func (m *mender) mend(ctx context.Context, p platform.Platform, lost []platform.Key) error {
	m.platform, m.sessions = p, session.NewStore(p, time.Now)
	for _, key := range lost {
		m.noteLoss(key)
	}
	if err := m.survey(ctx); err != nil {
		return err
	}
	var histories map[ids.Session]history
	if err := m.mending(ctx, func() (err error) { histories, err = m.readHistories(ctx); return err }); err != nil {
		return err
	}
	for key := range histories {
		m.touch(key, false)
	}
	for _, key := range slices.Sorted(maps.Keys(m.touched)) {
		if err := m.mending(ctx, func() error { return m.mendSession(ctx, key, histories[key]) }); err != nil {
			return err
		}
	}
	return m.mending(ctx, func() error { return m.wake(ctx) })
}

// mending keeps an item that is whole but makes no sense from stopping every salvage. It is set aside instead.
func (m *mender) mending(ctx context.Context, work func() error) error {
	return m.sessions.Mending(ctx, "", slog.New(slog.DiscardHandler), work)
}

func (m *mender) noteLoss(item platform.Key) {
	first, owner, _ := strings.Cut(item.Partition, "/")
	if slices.Contains([]string{mailboxes, journals, outboxes, controls}, first+"/") && strings.HasPrefix(owner, sessionPrefix) {
		m.bereft[ids.Session(owner)] = true
		m.touch(ids.Session(owner), true)
	}
}

func (m *mender) touch(key ids.Session, busy bool) { m.touched[key] = m.touched[key] || busy }

// survey counts the items, finds the sessions, and removes the items that nothing could decode.
func (m *mender) survey(ctx context.Context) error {
	for from := (platform.Key{}); ; {
		page, err := m.platform.Table.Scan(ctx, from, platform.MaxScanItems)
		if err != nil {
			return err
		}
		for _, item := range page.Items {
			if err := m.note(ctx, item); err != nil {
				return err
			}
		}
		if from = page.Next; from == (platform.Key{}) {
			return nil
		}
	}
}

func (m *mender) note(ctx context.Context, item platform.Item) error {
	tally := &m.report.Records[kindOf(item.Key)]
	// A row of format 1 has no checksum, so its damage shows only here.
	if !json.Valid(item.Value) {
		tally.Lost = append(tally.Lost, item.Key.Partition+" "+item.Key.Sort)
		m.noteLoss(item.Key)
		return m.platform.Table.Write(ctx, platform.Delete(item.Key))
	}
	tally.Saved++
	first, owner, _ := strings.Cut(item.Key.Partition, "/")
	switch first + "/" {
	case heads:
		m.touch(ids.Session(item.Key.Sort), false)
	case mailboxes, journals:
		m.touch(ids.Session(owner), true)
	case families:
		m.parents = append(m.parents, ids.Session(owner))
	case outboxes:
		if strings.HasPrefix(owner, sessionPrefix) {
			m.touch(ids.Session(owner), true)
		} else {
			m.notices[owner] = true
		}
	}
	return nil
}

// wake makes up for the bells, timers and executions that were lost. It can be repeated.
func (m *mender) wake(ctx context.Context) error {
	jobs := cron.NewStore(m.platform, time.Now)
	errs := []error{subagent.NewStore(m.platform, time.Now).Recover(ctx, m.parents), jobs.Recover(ctx)}
	for _, key := range slices.Sorted(maps.Keys(m.touched)) {
		if m.touched[key] {
			errs = append(errs, m.sessions.Ring(ctx, session.Bell{Session: key}))
		}
	}
	for _, owner := range slices.Sorted(maps.Keys(m.notices)) {
		errs = append(errs, session.RingForNotices(ctx, m.platform, owner))
	}
	return errors.Join(append(errs, jobs.Arm(ctx))...)
}
