package rig

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const loopback = "127.0.0.1"

// workload sizes a scenario.
type workload struct {
	chats    int
	messages int // per chat
	rounds   int
	bindings int
	delay    time.Duration // of the model
	gap      time.Duration // between two messages of one chat
	timeout  time.Duration
}

// Options are one scenario's flags. They come from [Parse].
type Options struct {
	// Command starts the gateway.
	Command []string

	workload
	scenario     string
	env          []string
	overrides    []string
	sizes        []int
	dir          string
	port         int
	webhookURL   *url.URL
	killAt       string
	seed         uint64
	lockstep     bool
	trace        bool
	hold         time.Duration
	idle         time.Duration
	quiet        time.Duration
	startTimeout time.Duration
}

// Parse reads a scenario's flags. After -h, it has printed them and returns [flag.ErrHelp].
func Parse(name string, args []string) (Options, error) {
	s, known := scenarios[name]
	if !known {
		return Options{}, fmt.Errorf("no scenario is called %q; choose from %s", name, strings.Join(Scenarios(), ", "))
	}
	o := Options{scenario: name, workload: s.defaults}
	fs := flag.NewFlagSet(name, flag.ContinueOnError)
	command := fs.String("cmd", "", "gateway command line, split at spaces; use absolute paths (required)")
	webhook := fs.String("webhook-url", "http://127.0.0.1:8787/telegram-webhook", "where the gateway takes Telegram webhooks")
	sizes := fs.String("sizes", "0,10000,100000", "sessions: the numbers of stored sessions to measure at")
	fs.IntVar(&o.port, "port", 18789, "the gateway's own listen port (gateway.port)")
	fs.StringVar(&o.dir, "dir", "", "parent of the run's directory (default: the temporary directory)")
	fs.Func("env", "NAME=VALUE for the gateway's environment (repeatable)", appendPair(&o.env))
	fs.Func("set", "dotted.key=JSON to set in openclaw.json (repeatable)", appendPair(&o.overrides))
	fs.IntVar(&o.chats, "chats", o.chats, "load, crash, waiting: number of chats; sessions: how many are made at once")
	fs.IntVar(&o.messages, "messages", o.messages, "messages per chat (crash: per round; redeliver: copies)")
	fs.IntVar(&o.rounds, "rounds", o.rounds, "startup: restarts; crash: kills")
	fs.IntVar(&o.bindings, "bindings", o.bindings, "bindings in openclaw.json; the last is the first chat's")
	fs.DurationVar(&o.delay, "delay", o.delay, "time the model takes to answer")
	fs.DurationVar(&o.gap, "gap", o.gap, "pause between two messages of one chat")
	fs.DurationVar(&o.hold, "hold", 30*time.Second, "waiting: how long the model holds all requests open")
	fs.StringVar(&o.killAt, "kill", killOnReply, "crash: when to kill: on a round's first "+killOnReply+", or at "+killAtRandom)
	fs.Uint64Var(&o.seed, "seed", 1, "crash: chooses the instants of -kill "+killAtRandom)
	fs.BoolVar(&o.lockstep, "lockstep", false, "load, crash: a chat waits for each reply before its next message")
	fs.BoolVar(&o.trace, "trace", false, "write all traffic to trace.jsonl in the run's directory")
	fs.DurationVar(&o.idle, "idle", 10*time.Second, "rest before idle memory is read and around measured work")
	fs.DurationVar(&o.quiet, "quiet", 60*time.Second, "silence after which a missing reply counts as lost")
	fs.DurationVar(&o.startTimeout, "start-timeout", 2*time.Minute, "how long one webhook is retried, and a first reply awaited")
	fs.DurationVar(&o.timeout, "timeout", cmp.Or(o.timeout, 15*time.Minute), "bound on the whole scenario")
	if err := fs.Parse(args); err != nil {
		return o, err
	}
	if fs.NArg() > 0 {
		return o, fmt.Errorf("%q is not a flag; put the whole of -cmd in quotes", fs.Arg(0))
	}
	o.Command = strings.Fields(*command)
	if o.chats < 1 || o.messages < 1 || o.rounds < 0 || o.bindings < 0 {
		return o, errors.New("-chats and -messages must be positive, -rounds and -bindings not negative")
	}
	if o.killAt != killOnReply && o.killAt != killAtRandom {
		return o, fmt.Errorf("-kill must be %s or %s", killOnReply, killAtRandom)
	}
	u, err := url.Parse(*webhook)
	if err != nil || u.Scheme != "http" || u.Hostname() != loopback || u.Port() == "" {
		return o, fmt.Errorf("-webhook-url must look like http://%s:PORT/PATH", loopback)
	}
	o.webhookURL = u
	o.sizes, err = parseSizes(*sizes)
	return o, err
}

func parseSizes(list string) ([]int, error) {
	var sizes []int
	for text := range strings.SplitSeq(list, ",") {
		size, err := strconv.Atoi(strings.TrimSpace(text))
		if sizes = append(sizes, size); err != nil || size < 0 || !slices.IsSorted(sizes) {
			return nil, errors.New("-sizes must be counts in rising order, such as 0,1000,5000")
		}
	}
	return sizes, nil
}

func appendPair(list *[]string) func(string) error {
	return func(pair string) error {
		if !strings.Contains(pair, "=") {
			return errors.New("want KEY=VALUE")
		}
		*list = append(*list, pair)
		return nil
	}
}
