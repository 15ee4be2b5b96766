package simulation

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/backup"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// TestSimulationObjectsToASabotagedBackup takes away each thing that makes a backup restore, and wants
// the simulation to notice.
func TestSimulationObjectsToASabotagedBackup(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		scenario string
		manner   manner
		sabotage func(*trial)
		// shows is part of the objection.
		shows string
	}{
		"sessions read once, in any order": {"plain", torn, func(tr *trial) { tr.early, tr.keepsAll = "journal", true }, "promise 1"},
		"no second scan":                   {inOutage, alongside, func(tr *trial) { tr.read = scanOnce }, "never reached the chat"},
		"no reconciling":                   {"plain", torn, func(tr *trial) { tr.early, tr.restore = "mail", restoreVerbatim }, "had two turns"},
		"later parts left in the target":   {"compaction", forced, restoringTo(keepBlobs), "had two turns"},
		"later work left in the target":    {"plain", forced, restoringTo(rewritingOnly(withoutDeletes)), "promise"},
		"turn numbers used again":          {"plain", forced, restoringTo(rewritingOnly(withoutUsedTurns)), "the number"},
		"no bells":                         {"plain", atRest, restoringTo(func(p *platform.Platform) { loseBells(p, nil) }), "is left in"},
		"no new executions":                {"nested-subagent", atRest, restoringTo(startNothing), "after the restore"},
		"a job's run left open":            {"cron", torn, leaveRunsOpen, "a job has not ended"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			all := trials(t, c.scenario, *firstSeed, c.manner)
			for _, tr := range all {
				c.sabotage(&tr)
				for _, o := range tr.run(t) {
					if strings.Contains(o.String(), c.shows) {
						t.Logf("with a backup from write %d, it objects to %s", tr.start, o)
						return
					}
				}
			}
			t.Errorf("nothing like %q was noticed in %d backups", c.shows, len(all))
		})
	}
}

// onceScannedTable answers a second scan with the pages of the first.
type onceScannedTable struct {
	platform.Table
	pages map[platform.Key]platform.Page
}

func (t onceScannedTable) Scan(ctx context.Context, from platform.Key, limit int) (page platform.Page, err error) {
	if _, scanned := t.pages[from]; !scanned {
		t.pages[from], err = t.Table.Scan(ctx, from, limit)
	}
	return t.pages[from], err
}

func scanOnce(t platform.Table) platform.Table {
	return onceScannedTable{t, map[platform.Key]platform.Page{}}
}

// restoringTo breaks the platform that the restore writes to.
func restoringTo(sabotage func(*platform.Platform)) func(*trial) {
	return func(tr *trial) {
		tr.restore = func(t *testing.T, to backup.Installation, archive []byte, o backup.Options) error {
			sabotage(&to.Platform)
			return restoreAsShipped(t, to, archive, o)
		}
	}
}

func rewritingOnly(rewrite func([]platform.Write) []platform.Write) func(*platform.Platform) {
	return func(p *platform.Platform) { rewriting(rewrite)(p, nil) }
}

func withoutDeletes(writes []platform.Write) []platform.Write {
	return slices.DeleteFunc(writes, func(w platform.Write) bool { return w.Op == platform.OpDelete && kindOf(w.Key) != "aside" })
}

var usedTurns = regexp.MustCompile(`"usedTurns":\d+,`)

func withoutUsedTurns(writes []platform.Write) []platform.Write {
	for i, w := range writes {
		writes[i].Value = usedTurns.ReplaceAll(w.Value, nil)
	}
	return writes
}

func leaveRunsOpen(tr *trial) {
	tr.early = "cron"
	restoringTo(rewritingOnly(withoutSkippedRuns))(tr)
}

func withoutSkippedRuns(writes []platform.Write) []platform.Write {
	return slices.DeleteFunc(writes, func(w platform.Write) bool { return bytes.Contains(w.Value, []byte(`"skipped"`)) })
}

type undeletableBlobs struct{ platform.Blobs }

func (undeletableBlobs) Delete(context.Context, string) error { return nil }

func keepBlobs(p *platform.Platform) { p.Blobs = undeletableBlobs{p.Blobs} }

// idleWorkflow claims to run executions that it never starts.
type idleWorkflow struct{ platform.Workflow }

func (idleWorkflow) Start(context.Context, ids.Run, time.Duration) error { return nil }
func (idleWorkflow) Running(context.Context, ids.Run) (bool, error)      { return true, nil }

func startNothing(p *platform.Platform) { p.Workflow = idleWorkflow{p.Workflow} }

// restoreVerbatim writes each item and blob as it was saved, and rings.
func restoreVerbatim(t *testing.T, to backup.Installation, archive []byte, _ backup.Options) error {
	zip, err := gzip.NewReader(bytes.NewReader(archive))
	testkit.Must(t, err)
	saved := frame{blobs: map[string][]byte{}}
	for in := tar.NewReader(zip); ; {
		header, err := in.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		testkit.Must(t, err)
		data, err := io.ReadAll(in)
		testkit.Must(t, err)
		switch folder, name, _ := strings.Cut(header.Name, "/"); folder {
		case "blobs":
			saved.blobs[name] = data
		case "items":
			var item struct {
				platform.Key
				Value []byte
			}
			testkit.Must(t, json.Unmarshal(data, &item))
			saved.items = append(saved.items, platform.Item{Key: item.Key, Value: item.Value})
		}
	}
	saved.load(t, to.Platform)
	return session.NewStore(to.Platform, time.Now).Ring(t.Context(), session.Bell{Session: sessionOf(owner)})
}
