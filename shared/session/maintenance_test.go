package session_test

import (
	"path"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// cluttered holds sessions of one 100-byte part each. All but "recent", which has two, are 40 days
// old, and all but it and "stale" have work in hand.
func cluttered(t *testing.T) (platform.Platform, *session.Store) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	opened, err := local.Open(t.TempDir())
	check(err)
	t.Cleanup(func() { check(opened.Close()) })
	p := opened.Platform()
	store := session.NewStore(p, time.Now)
	put := func(key string) {
		_, err := p.Blobs.Put(t.Context(), key, []byte(strings.Repeat("\n", 100)), platform.BlobCondition{})
		check(err)
	}
	for _, name := range []string{"leased", "mail", "outbox", "recent", "stale", "turn"} {
		key := ids.Session("agent:main:" + name)
		state := session.State{Transcript: transcript.First(key, ids.Transcript(name)), UpdatedAt: time.Now().AddDate(0, 0, -40)}
		put(state.Transcript.BlobKey())
		switch name {
		case "recent":
			state.UpdatedAt, state.Transcript.Part = time.Now(), 2
			put(state.Transcript.BlobKey())
		case "turn":
			state.Turn.Steps = 1
		case "mail":
			check(store.Post(t.Context(), key, session.Mail{}))
		case "outbox":
			check(p.Table.Write(t.Context(), platform.Put(platform.Key{Partition: "outbox/" + string(key), Sort: "1"}, []byte("{}"))))
		}
		_, lease, err := store.Claim(t.Context(), key)
		check(err)
		check(lease.Update(t.Context(), func(s *session.State) { *s = state }))
		if release := func() { check(lease.Release(t.Context(), func(*session.State) {})) }; name == "leased" {
			t.Cleanup(release)
		} else {
			release()
		}
	}
	put("agents/main/sessions/ended.00001.jsonl")
	put("agents/main/media/new")
	return p, store
}

func TestMaintenanceDoesWhatItWarnsOfAndSparesBusySessions(t *testing.T) {
	forgetStale := []string{"forget agent:main:stale", "archive stale.00001.jsonl"}
	for name, c := range map[string]struct {
		limits config.Maintenance
		want   []string
		files  int
	}{
		"age":      {config.Maintenance{PruneAfter: 30 * 24 * time.Hour}, forgetStale, 9},
		"count":    {config.Maintenance{MaxEntries: 5}, forgetStale, 9},
		"rotation": {config.Maintenance{RotateBytes: 150}, []string{"archive recent.00001.jsonl"}, 9},
		"disk": {config.Maintenance{RotateBytes: 150, MaxDiskBytes: 500}, []string{
			"archive recent.00001.jsonl", "delete recent.00001.jsonl", "delete ended.00001.jsonl",
			"forget agent:main:stale", "delete stale.00001.jsonl",
		}, 6},
	} {
		t.Run(name, func(t *testing.T) {
			p, store := cluttered(t)
			for pass, want := range [][]string{c.want, c.want, nil} {
				c.limits.Enforce = pass > 0
				chores, err := store.Maintain(t.Context(), "main", c.limits)
				var got []string
				for _, chore := range chores {
					got = append(got, string(chore.Action)+" "+path.Base(chore.Target))
				}
				if diff := cmp.Diff(want, got); err != nil || diff != "" {
					t.Errorf("pass %d: %v (-want +got):\n%s", pass, err, diff)
				}
			}
			if left, err := p.Blobs.List(t.Context(), "agents/"); err != nil || len(left) != c.files {
				t.Errorf("%d files are left (%v), want %d", len(left), err, c.files)
			}
		})
	}
}

func TestTheDiskBudgetIsKeptBesideABusySessionThatHasHadNoTurn(t *testing.T) {
	p, store := cluttered(t)
	_, lease := claim(t, store)
	testkit.Must(t, lease.Hold(t.Context()))
	t.Cleanup(func() { testkit.Must(t, lease.Release(t.Context(), func(*session.State) {})) })

	_, err := store.Maintain(t.Context(), "main", config.Maintenance{Enforce: true, MaxDiskBytes: 800})
	testkit.Must(t, err)
	if left, err := p.Blobs.List(t.Context(), "agents/"); err != nil || len(left) != 8 {
		t.Errorf("%d files are left (%v), want 8", len(left), err)
	}
}
