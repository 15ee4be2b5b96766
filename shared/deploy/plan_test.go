package deploy

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// pair is a folder with a file "f" under test, and another that keeps it from being empty.
type pair struct {
	t         *testing.T
	link      Link
	folder    Folder
	direction Direction
	from, to  platform.Blobs
}

func newPair(t *testing.T, link Link, direction Direction) pair {
	folder := link.Skills(&config.Config{StateDir: t.TempDir()})[0]
	p := pair{t, link, folder, direction, folder.local, folder.remote}
	if direction == Pull {
		p.from, p.to = p.to, p.from
	}
	p.set(p.from, "other", "x")
	p.set(p.to, "other", "x")
	return p
}

// set takes "-" for an absent file.
func (p pair) set(side platform.Blobs, key, content string) {
	err := side.Delete(p.t.Context(), key)
	if err == nil && content != "-" {
		_, err = side.Put(p.t.Context(), key, []byte(content), platform.BlobCondition{})
	}
	testkit.Must(p.t, err)
}

func (p pair) get(side platform.Blobs, key string) string {
	blob, err := side.Get(p.t.Context(), key)
	if errors.Is(err, platform.ErrNotFound) {
		return "-"
	}
	testkit.Must(p.t, err)
	return string(blob.Data)
}

func (p pair) plan(force bool) *Plan {
	plan, err := p.link.Plan(p.t.Context(), p.direction, []Folder{p.folder}, force)
	testkit.Must(p.t, err)
	return plan
}

func (p pair) apply(plan *Plan) error { return plan.Apply(p.t.Context(), func(Change) {}) }

func (p pair) agreeOn(content string) {
	p.set(p.from, "f", content)
	p.set(p.to, "f", content)
	testkit.Must(p.t, p.apply(p.plan(false)))
}

func newLink(t *testing.T) Link { return Link{testkit.Platform(t), testkit.Platform(t), "test"} }

func TestThreeWays(t *testing.T) {
	link := newLink(t)
	// Each letter is a content: last synced, source, destination; then the destination after a
	// sync, "!" being a conflict, and after a forced one.
	for _, c := range []string{"-a-aa", "--aaa", "-aaaa", "-ab!a", "ababb", "aabba", "abbbb", "abc!b", "a-a--", "aa--a", "a-b!-", "ab-!b", "a----"} {
		for _, direction := range []Direction{Push, Pull} {
			for force, want := range map[bool]string{false: c[3:4], true: c[4:5]} {
				p, agreed, was := newPair(t, link, direction), c[0:1], c[2:3]
				p.agreeOn(agreed)
				p.set(p.from, "f", c[1:2])
				p.set(p.to, "f", was)
				plan := p.plan(force)
				err := p.apply(plan)
				got := p.get(p.to, "f")
				if errors.Is(err, ErrConflicts) && got == was {
					got, err = "!", nil
				}
				if got != want || err != nil {
					t.Errorf("%s, direction %d, force %v: got %s, %v", c, direction, force, got, err)
				}
				if replacedEdit := force && got != was && was != agreed && was != "-"; replacedEdit && p.get(link.Local.Blobs, plan.Changes[0].Backup) != was {
					t.Errorf("%s, direction %d: the replaced edit is lost", c, direction)
				}
			}
		}
	}
}

func TestEditAfterThePlanSurvives(t *testing.T) {
	for _, source := range []string{"b", "-"} {
		p := newPair(t, newLink(t), Push)
		p.agreeOn("a")
		p.set(p.from, "f", source)
		plan := p.plan(false)
		p.set(p.to, "f", "late")
		if err := p.apply(plan); !errors.Is(err, platform.ErrConflict) || p.get(p.to, "f") != "late" {
			t.Errorf("source %s: got %v and %q", source, err, p.get(p.to, "f"))
		}
	}
}

func TestVanishedFolderDeletesNothing(t *testing.T) {
	p := newPair(t, newLink(t), Push)
	p.agreeOn("a")
	p.set(p.from, "f", "-")
	p.set(p.from, "other", "-")
	if err := p.apply(p.plan(false)); !errors.Is(err, ErrConflicts) || p.get(p.to, "f") != "a" {
		t.Errorf("got %v", err)
	}
}

func TestOversizedFileIsSkippedNotDeleted(t *testing.T) {
	p := newPair(t, newLink(t), Push)
	p.agreeOn("a")
	testkit.Must(t, os.Truncate(filepath.Join(p.folder.dir, "f"), platform.MaxBlobBytes+1))
	plan := p.plan(true)
	if err := p.apply(plan); err != nil || plan.Count(Skip) != 1 || p.get(p.to, "f") != "a" {
		t.Errorf("got %v and %v", err, plan.Changes)
	}
}
