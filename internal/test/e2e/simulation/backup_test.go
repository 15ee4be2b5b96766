package simulation

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/backup"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

var backups = flag.Float64("backups", 0.02, "the share of all possible backups to take and restore")

// manner is how a backup meets its run, and where it is restored.
type manner string

const (
	// atRest sees one moment, as if the gateway had been killed there.
	atRest manner = "still"
	// alongside and outpaced read while the run goes on: a write for every few calls, and writes between any two.
	alongside manner = "alongside"
	outpaced  manner = "outpaced"
	// torn sees each partition at another moment, as the backups of format 1 did.
	torn manner = "torn"
	// forced is like alongside, and is restored over the installation as it was later.
	forced manner = "forced"
)

var manners = []manner{atRest, alongside, outpaced, torn, forced}

// trial is one backup and its restore.
type trial struct {
	scenario scenario
	seed     uint64
	film     film
	start    int
	manner   manner
	// keepsAll wants no message lost, which holds for any backup but a torn one.
	keepsAll bool
	// early, if set, is the one kind of partition that a torn backup sees as it was at the start.
	early string
	// read, if set, breaks the table that the backup reads.
	read func(platform.Table) platform.Table
	// restore puts the archive into the target.
	restore restorer
}

type restorer func(t *testing.T, to backup.Installation, archive []byte, o backup.Options) error

func restoreAsShipped(t *testing.T, to backup.Installation, archive []byte, o backup.Options) error {
	_, err := backup.Restore(t.Context(), to, bytes.NewReader(archive), o)
	return err
}

// inOutage names the film in which a reply has to wait.
const inOutage = "outage"

// trials returns a backup in each manner at each write of a film, which is named after its scenario.
func trials(t *testing.T, name string, seed uint64, manners ...manner) (all []trial) {
	var (
		s scenario
		f film
	)
	if name == inOutage {
		s = scenarioNamed(t, "on-a-host")
		f = shootOutage(t, s, seed)
	} else {
		s = scenarioNamed(t, name)
		f, _ = shoot(t, s, seed, nil)
	}
	for start := range f {
		for _, m := range manners {
			all = append(all, trial{scenario: s, seed: seed, film: f, start: start, manner: m, keepsAll: m != torn, restore: restoreAsShipped})
		}
	}
	return all
}

// TestPromisesHoldAfterAnyBackup restores a backup that began at each write of each scenario. A subtest's
// name replays it, given -backups=1.
func TestPromisesHoldAfterAnyBackup(t *testing.T) {
	t.Parallel()
	films := []string{inOutage}
	for _, s := range scenarios {
		films = append(films, s.name)
	}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		for _, name := range films {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
				t.Parallel()
				random, tried, reports := rand.New(rand.NewPCG(seed, 3)), 0, 0
				for _, tr := range trials(t, name, seed, manners...) {
					if random.Float64() >= *backups && tried > 0 {
						continue
					}
					tried++
					if objections := tr.run(t); len(objections) > 0 {
						t.Errorf("a backup that began at write %d (%s): %v", tr.start, tr.manner, objections)
						if reports++; reports == maxReports {
							t.FailNow()
						}
					}
				}
				t.Logf("%d backups", tried)
			})
		}
	}
}

func (tr trial) projector() *projector {
	random := rand.New(rand.NewPCG(tr.seed, uint64(tr.start*len(manners)+slices.Index(manners, tr.manner))))
	p := &projector{film: tr.film, random: random, first: tr.start, last: tr.start, early: tr.early, salt: random.Uint64()}
	switch tr.manner {
	case alongside, forced:
		p.pace = 0.2
	case outpaced:
		p.pace = 1
	case torn:
		p.pinned, p.last = map[string]int{}, min(len(tr.film)-1, tr.start+1+random.IntN(8))
	case atRest:
	}
	return p
}

func (tr trial) run(t *testing.T) (objections []objection) {
	synctest.Test(t, func(t *testing.T) {
		r := &restored{trial: tr, shown: tr.projector(), prompts: map[string]string{}, usedTurns: map[ids.Session]int{}}
		s := tr.scenario
		s.script = r.script
		r.world = newWorld(t, experiment{scenario: s, seed: tr.seed}, nil)
		r.sessions = session.NewStore(r.direct, time.Now)
		r.saveAndRestore()
		defer r.world.start()()
		if !r.settle(recovery, func() bool { return r.unfinished() == "" }) {
			r.object(neverSilent, "%s after the restore, %s", recovery, r.unfinished())
		} else {
			r.checkEverySession()
			r.checkOwner()
		}
		objections = slices.DeleteFunc(r.objections, func(o objection) bool {
			// A backup of a moving gateway can hold both a reply and the turn that is yet to give it, and
			// both a job's run and the job that is yet to start it.
			return tr.manner != atRest && (strings.Contains(o.reason, "was sent twice") || strings.Contains(o.reason, "already answered on record"))
		})
	})
	return objections
}

// restored is the installation that a trial's archive goes to.
type restored struct {
	trial
	*world
	shown    *projector
	sessions *session.Store
	// prompts holds what the model was shown with each probe.
	prompts map[string]string
	// usedTurns holds the numbers of the last turns that a forced restore took back.
	usedTurns map[ids.Session]int
}

const probe = "probe "

func (r *restored) script(request modelmock.Request, said string) (modelmock.Response, bool) {
	if strings.HasPrefix(said, probe) && !strings.HasPrefix(request.System, "Summarise") {
		r.prompts[said] = fmt.Sprint(request.Messages)
	}
	return r.scenario.script(request, said)
}

func (r *restored) saveAndRestore() {
	t, ctx := r.t, r.t.Context()
	cfg, err := r.env.Config(ctx)
	testkit.Must(t, err)
	quiet, path := func(string, ...any) {}, filepath.Join(t.TempDir(), "backup.tar.gz")
	source := r.shown.platform()
	if r.read != nil {
		source.Table = r.read(source.Table)
	}
	_, err = backup.Create(ctx, backup.Installation{Platform: source, Config: cfg, Say: quiet}, path, false)
	testkit.Must(t, err)
	archive, err := os.ReadFile(path)
	testkit.Must(t, err)

	now := r.film[r.shown.last]
	if r.manner == forced {
		now = r.film[r.shown.last+r.shown.random.IntN(len(r.film)-r.shown.last)]
		if r.trial.start%2 == 0 {
			now = r.film[len(r.film)-1]
		}
		r.moveOnTo(now)
	}
	time.Sleep(time.Until(now.at))
	testkit.Must(t, r.restore(t, backup.Installation{Platform: r.direct, Config: cfg, Say: quiet}, archive, backup.Options{Force: r.manner == forced}))
}

// moveOnTo gives the target a frame. That has no queues or timers, so this makes up for what was in them.
func (r *restored) moveOnTo(f frame) {
	ctx := r.t.Context()
	f.items = slices.Clone(f.items)
	for i, item := range f.items {
		value, busy, err := session.Portable(item.Key, item.Value)
		testkit.Must(r.t, err)
		f.items[i].Value = value
		if owner, isReply := strings.CutPrefix(item.Key.Partition, "outbox/"); isReply && strings.HasPrefix(owner, "agent:") {
			busy = ids.Session(owner)
		} else if isReply {
			testkit.Must(r.t, session.RingForNotices(ctx, r.direct, owner))
		}
		if busy != "" {
			testkit.Must(r.t, r.sessions.Ring(ctx, session.Bell{Session: busy}))
		}
	}
	f.load(r.t, r.direct)
	for _, s := range r.all() {
		r.usedTurns[s.Key] = s.Turns
	}
}

func (r *restored) all() (all []session.Summary) {
	for _, agent := range agents {
		some, err := r.sessions.List(r.t.Context(), agent)
		testkit.Must(r.t, err)
		all = append(all, some...)
	}
	return all
}

// unfinished names some work that is in hand, if there is any.
func (r *restored) unfinished() string {
	for _, item := range r.frame().items {
		if slices.Contains([]string{"mail", "journal", "outbox"}, kindOf(item.Key)) {
			return "something is left in " + kindOf(item.Key)
		}
	}
	runs := subagent.NewStore(r.direct, time.Now)
	records, err := runs.List(r.life, "")
	testkit.Must(r.t, err)
	working, err := runs.Working(r.life)
	testkit.Must(r.t, err)
	jobs, err := cron.NewStore(r.direct, time.Now).List(r.life)
	testkit.Must(r.t, err)
	switch {
	case len(working) > 0 || slices.ContainsFunc(records, func(run subagent.Run) bool { return run.State != subagent.Announced }):
		return "a sub-agent has not ended"
	case slices.ContainsFunc(jobs, func(j cron.Job) bool { return j.State.Open != nil || j.State.NextRunAtMs != 0 }):
		return "a job has not ended"
	}
	for _, s := range r.all() {
		open, err := runs.Unannounced(r.life, s.Key)
		testkit.Must(r.t, err)
		if s.Turn.Open() || len(open) > 0 {
			return "a session is left with an open turn or an open child"
		}
	}
	return ""
}

// checkEverySession writes to each session, and wants the model to be shown its past and the turn recorded.
func (r *restored) checkEverySession() {
	all := r.all()
	for n, s := range all {
		past := r.events(s.Key)
		r.ask(s.Key, fmt.Sprint(probe, n), "")
		added := r.events(s.Key)
		if !slices.ContainsFunc(added, func(e transcript.Event) bool { return e.Content == fmt.Sprint("re: ", probe, n) }) {
			r.object(neverSilent, "a restored session of %s does not answer, or does not record its answer", s.Key.Agent())
			continue
		}
		now, err := r.sessions.State(r.life, s.Key)
		testkit.Must(r.t, err)
		for _, event := range past {
			if now.Transcript.Part == 1 && event.Role == transcript.User && !strings.Contains(r.prompts[fmt.Sprint(probe, n)], harness.Said(event.Content)) {
				r.object(neverSilent, "the model is not shown %.40q", harness.Said(event.Content))
			}
		}
		if s.Key == sessionOf(owner) && now.Turns <= r.usedTurns[s.Key] {
			r.object(oneTurnAMessage, "a turn has the number, and its calls the keys, of one that was taken back")
		}
	}
	r.ask(sessionOf(owner), "", session.OrderCompact)
	asides, err := r.sessions.Asides(r.life)
	testkit.Must(r.t, err)
	for _, aside := range asides {
		r.object(neverSilent, "work was set aside: %s", aside.Value.Reason)
	}
}

// ask gives a session a turn whose answer goes to no chat.
func (r *restored) ask(key ids.Session, text string, order session.Order) {
	m := message.Inbound{EventID: text + string(order), Session: key, Text: text, ReceivedAt: time.Now()}
	testkit.Must(r.t, r.sessions.Post(r.life, key, session.Mail{Message: m, Order: order, Quiet: true}))
	testkit.Must(r.t, r.sessions.Ring(r.life, session.Bell{Session: key}))
	r.settle(recovery, func() bool { return true })
	outcome, _, err := r.sessions.Outcome(r.life, m.Key())
	if testkit.Must(r.t, err); outcome.Result != session.Answered {
		r.object(neverSilent, "%q in a restored session of %s ended as %q", text+string(order), key.Agent(), outcome.Result)
	}
}

// chatMessage matches the key of a message that a person wrote, in which the bot's id follows the account.
var chatMessage = regexp.MustCompile(`^telegram/default/\d+:`)

// checkOwner wants each message that the owner's session had when the backup began to have had one turn,
// and its answer to have reached the chat from one installation or the other.
func (r *restored) checkOwner() {
	turns, posts := map[message.Key]int{}, slices.Clone(r.film[r.shown.last].posts)
	for _, post := range r.said(owner) {
		posts = append(posts, post.what)
	}
	fromChat := false
	for _, event := range r.events(sessionOf(owner)) {
		if event.Role == transcript.User {
			// The records of sub-agents and exchanges are read before the sessions, so their news can come twice.
			fromChat = chatMessage.MatchString(string(event.Source))
			if turns[event.Source]++; turns[event.Source] > 1 && (fromChat || r.manner == atRest) {
				r.object(oneTurnAMessage, "%.40q had two turns", harness.Said(event.Content))
			}
		}
		opening := event.Content[:min(len(event.Content), len("re: one"))]
		if r.keepsAll && fromChat && event.Role == transcript.Assistant && len(event.Calls) == 0 &&
			!slices.ContainsFunc(posts, func(post string) bool { return strings.HasPrefix(post, opening) }) {
			r.object(neverSilent, "%.40q never reached the chat", event.Content)
		}
	}
	recorded, inHand := r.film[r.trial.start].messages(r.t, sessionOf(owner))
	if r.keepsAll {
		recorded = append(recorded, inHand...)
	}
	for _, key := range recorded {
		if turns[key] == 0 {
			r.object(neverSilent, "the message %s is forgotten", key)
		}
	}
}

// messages returns those that a session's transcript held, and those that it had in hand.
func (f frame) messages(t *testing.T, key ids.Session) (recorded, inHand []message.Key) {
	p := still(f).platform()
	sessions := session.NewStore(p, time.Now)
	state, err := sessions.State(t.Context(), key)
	testkit.Must(t, err)
	for ref := transcript.First(key, state.Transcript.ID); ref.Part <= state.Transcript.Part; ref.Part++ {
		part, err := transcript.Load(t.Context(), p.Blobs, key, ref)
		testkit.Must(t, err)
		for _, event := range part.Own() {
			if event.Source != "" {
				recorded = append(recorded, event.Source)
			}
		}
	}
	mail, err := sessions.InHand(t.Context(), key)
	testkit.Must(t, err)
	for _, m := range mail {
		inHand = append(inHand, m.Message.Key())
	}
	return recorded, inHand
}
