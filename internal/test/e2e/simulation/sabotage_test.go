package simulation

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// TestSimulationObjectsToASabotagedProduct takes away what keeps each promise, and wants the
// simulation to notice.
func TestSimulationObjectsToASabotagedProduct(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		scenario string
		sabotage func(*platform.Platform, *config.Config)
		// fault, if the sabotage needs one to show, is tried at the calls that start with at.
		fault  fault
		at     string
		broken promise
	}{
		"no fence":               {"tool", rewriting(withoutFence), freeze, "write sessions", oneTurnAtATime},
		"no dedup record":        {"plain", rewriting(withoutDedup), crashAfter, "write seen", oneTurnAMessage},
		"no bell":                {"plain", loseBells, "", "", neverSilent},
		"one workspace for all":  {"plain", shareWorkspace, "", "", agentsApart},
		"no redaction":           {"tool", forgetSecrets, "", "", secretsKept},
		"transcripts that swell": {"plain", swellTranscripts, "", "", flatCost},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e, calls := calibrate(t, scenarioNamed(t, c.scenario), *firstSeed)
			e.sabotage = c.sabotage
			plans := []plan{nil}
			for i, call := range calls {
				if c.fault != "" && strings.HasPrefix(call.what, c.at) {
					plans = append(plans, plan{i + 1: c.fault})
				}
			}
			for _, e.plan = range plans {
				for _, o := range e.run(t).objections {
					if o.promise == c.broken {
						t.Logf("with the faults %q, it objects to %s", e.plan, o)
						return
					}
				}
			}
			t.Errorf("promise %d seemed to hold in %d runs", c.broken, len(plans))
		})
	}
}

type rewritingTable struct {
	platform.Table
	rewrite func([]platform.Write) []platform.Write
}

func (t rewritingTable) Write(ctx context.Context, writes ...platform.Write) error {
	return t.Table.Write(ctx, t.rewrite(slices.Clone(writes))...)
}

func rewriting(rewrite func([]platform.Write) []platform.Write) func(*platform.Platform, *config.Config) {
	return func(p *platform.Platform, _ *config.Config) { p.Table = rewritingTable{p.Table, rewrite} }
}

func withoutFence(writes []platform.Write) []platform.Write {
	for i, w := range writes {
		writes[i].Conditional = w.Conditional && kindOf(w.Key) != "sessions"
	}
	return writes
}

func withoutDedup(writes []platform.Write) []platform.Write {
	return slices.DeleteFunc(writes, func(w platform.Write) bool { return kindOf(w.Key) == "seen" })
}

// forgetfulQueue accepts messages, and keeps none.
type forgetfulQueue struct{ platform.Queue }

func (forgetfulQueue) Send(context.Context, platform.Group, []byte) error { return nil }

func loseBells(p *platform.Platform, _ *config.Config) { p.Turns = forgetfulQueue{p.Turns} }

func shareWorkspace(p *platform.Platform, _ *config.Config) {
	open := p.Workspace
	p.Workspace = func(_ ids.Agent, dir string) platform.Blobs { return open("main", dir) }
}

func forgetSecrets(_ *platform.Platform, cfg *config.Config) { cfg.Redactor = secret.NewRedactor() }

type swellingBlobs struct{ platform.Blobs }

func (b swellingBlobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	return b.Blobs.Put(ctx, key, slices.Concat(data, bytes.Repeat([]byte("\n"), len(data))), cond)
}

func swellTranscripts(p *platform.Platform, _ *config.Config) { p.Blobs = swellingBlobs{p.Blobs} }
