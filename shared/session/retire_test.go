package session_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// unlistable stands for a folder with too many transcripts to list for each sub-agent.
type unlistable struct{ platform.Blobs }

func (unlistable) List(context.Context, string) ([]platform.BlobInfo, error) {
	return nil, errors.New("listed the agent's files")
}

func TestRetireFindsEveryPartWithoutAListing(t *testing.T) {
	for how, want := range map[session.Action][]string{
		session.Delete:  nil,
		session.Archive: {"agents/main/archive/recent.00002.jsonl", "agents/main/archive/recent.00003.jsonl"},
	} {
		t.Run(string(how), func(t *testing.T) {
			p, _ := cluttered(t)
			// The first part has been deleted, and a crash has left one that the head does not name.
			testkit.Must(t, p.Blobs.Delete(t.Context(), "agents/main/sessions/recent.00001.jsonl"))
			_, err := p.Blobs.Put(t.Context(), "agents/main/sessions/recent.00003.jsonl", []byte("\n"), platform.BlobCondition{})
			testkit.Must(t, err)
			blobs := p.Blobs
			p.Blobs = unlistable{blobs}
			if gone, err := session.NewStore(p, time.Now).Retire(t.Context(), "agent:main:recent", how); err != nil || !gone {
				t.Fatalf("got %v, %v; want the session gone", gone, err)
			}
			var left []string
			for _, prefix := range []string{"agents/main/archive/", "agents/main/sessions/recent."} {
				found, err := blobs.List(t.Context(), prefix)
				testkit.Must(t, err)
				for _, f := range found {
					left = append(left, f.Key)
				}
			}
			if diff := cmp.Diff(want, left); diff != "" {
				t.Errorf("files (-want +got):\n%s", diff)
			}
		})
	}
}

type undeletable struct{ platform.Blobs }

func (undeletable) Delete(context.Context, string) error { return errors.New("connection reset") }

func TestARepeatedRetireDeletesWhatAFailureLeft(t *testing.T) {
	p, store := cluttered(t)
	failing := p
	failing.Blobs = undeletable{p.Blobs}
	if _, err := session.NewStore(failing, time.Now).Retire(t.Context(), "agent:main:recent", session.Delete); err == nil {
		t.Fatal("the failure was not reported")
	}
	_, err := store.Retire(t.Context(), "agent:main:recent", session.Delete)
	testkit.Must(t, err)
	if left, err := p.Blobs.List(t.Context(), "agents/main/sessions/recent."); err != nil || len(left) > 0 {
		t.Errorf("%v are left (%v), want none", left, err)
	}
}
