// Package importer takes over the state of an OpenClaw installation, whether it is kept in JSON
// files or in SQLite. It only reads its source, and a thing that it cannot read costs only itself.
package importer

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Options say what to import, and where to.
type Options struct {
	// From is OpenClaw's state directory.
	From     string
	Platform platform.Platform
	Config   *config.Config
	DryRun   bool
	Now      func() time.Time
	// Progress is told of each thing once it is imported.
	Progress func(what string)
}

// Count tallies one kind of thing.
type Count struct {
	Imported int `json:"imported"`
	// Present counts what an earlier import brought, or Spiny had anyway.
	Present int `json:"present"`
}

// Omission is something that was not carried over, or not whole.
type Omission struct {
	What string `json:"what"`
	Why  string `json:"why"`
}

// Report is what an import did, or in a dry run would do.
type Report struct {
	DryRun    bool       `json:"dryRun"`
	Sessions  Count      `json:"sessions"`
	Archives  Count      `json:"archives"`
	Approvals Count      `json:"approvals"`
	Profiles  Count      `json:"authProfiles"`
	Jobs      Count      `json:"cronJobs"`
	Left      []Omission `json:"left"`
	// Failed counts the omissions that came from Spiny's own storage, which another run may mend.
	Failed int `json:"failed"`
}

type importer struct {
	Options
	report   Report
	redactor secret.Redactor
}

// Run imports everything under o.From that no earlier run has.
func Run(ctx context.Context, o Options) (Report, error) {
	if !slices.ContainsFunc([]string{"agents", "state", "credentials", "cron"}, func(name string) bool {
		return exists(filepath.Join(o.From, name))
	}) {
		return Report{}, fmt.Errorf("%s holds no OpenClaw state; give --from the directory that has agents/ in it, usually ~/.openclaw", o.From)
	}
	im := &importer{Options: o, report: Report{DryRun: o.DryRun, Left: []Omission{}}, redactor: secret.NewRedactor()}
	im.redactor.Adopt(o.Config.Redactor)

	removeStaleScratch()
	shared, readable := im.openDatabase(ctx, filepath.Join(o.From, "state", "openclaw.sqlite"))
	defer shared.close()
	agents := im.openAgents(ctx)
	im.listStrayDatabases()
	// Profiles go first, so that their keys are masked in all that follows.
	for _, agent := range agents {
		defer agent.db.close()
		im.profiles(ctx, agent, shared)
	}
	if readable {
		im.approvals(ctx, shared)
		im.jobs(ctx, shared)
	}
	for _, agent := range agents {
		im.sessions(ctx, agent)
	}
	return im.report, ctx.Err()
}

// agentSource is one agent's folder. Its db is nil if it has none.
type agentSource struct {
	id  ids.Agent
	dir string
	db  *database
}

const agentDatabase = "openclaw-agent.sqlite"

// listStrayDatabases names those that an agentDir has moved out of the import's sight.
func (im *importer) listStrayDatabases() {
	for _, agent := range im.Config.EveryAgent() {
		usual := filepath.Join("agents", string(agent.ID), "agent")
		moved := agent.Dir != filepath.Join(im.Config.StateDir, usual) && agent.Dir != filepath.Join(im.From, usual)
		if path := filepath.Join(agent.Dir, agentDatabase); moved && exists(path) {
			im.leave(path, "it is not read in this agentDir; copy the folder to "+filepath.Join("DIR", usual)+" and import with --from DIR")
		}
	}
}

func (im *importer) openAgents(ctx context.Context) []agentSource {
	var agents []agentSource
	names := im.list(filepath.Join(im.From, "agents"))
	if !slices.Contains(names, string(ids.MainAgent)) {
		names = append(names, string(ids.MainAgent)) // It owns the shared profiles.
	}
	for _, name := range names {
		dir := filepath.Join(im.From, "agents", name)
		if info, err := os.Stat(dir); err == nil && !info.IsDir() {
			continue
		}
		if db, ok := im.openDatabase(ctx, filepath.Join(dir, "agent", agentDatabase)); ok {
			agents = append(agents, agentSource{id: ids.ParseAgent(name), dir: dir, db: db})
		}
	}
	return agents
}

func (im *importer) leave(what, why string) {
	im.report.Left = append(im.report.Left, Omission{What: im.redactor.Redact(what), Why: im.redactor.Redact(why)})
}

// refusal is a reason not to import something, as opposed to a failure to store it.
type refusal string

func (r refusal) Error() string { return string(r) }

var errPresent = errors.New("already present")

// once runs take unless it has succeeded before, so that a later run does not bring back what the
// owner has since revoked or removed.
func (im *importer) once(ctx context.Context, count *Count, what string, take func() error) {
	if ctx.Err() != nil {
		return
	}
	key := platform.Key{Partition: "imported", Sort: fmt.Sprintf("%x", sha256.Sum256([]byte(what)))}
	when, _, err := codec.Get[time.Time](ctx, im.Platform.Table, key)
	if !when.IsZero() {
		count.Present++
		return
	}
	if err == nil {
		err = take()
	}
	present := errors.Is(err, errPresent)
	if (err == nil || present) && !im.DryRun {
		err = im.Platform.Table.Write(ctx, platform.Put(key, codec.Marshal(im.Now())))
	} else if present {
		err = nil
	}
	switch _, refused := errors.AsType[refusal](err); {
	case refused:
		im.leave(what, err.Error())
	case err != nil:
		im.report.Failed++
		im.leave(what, err.Error()+"; run the import again")
	case present:
		count.Present++
	default:
		count.Imported++
		im.Progress(im.redactor.Redact(what))
	}
}
