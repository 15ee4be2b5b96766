package config

import (
	"fmt"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// QueueMode says what becomes of messages that arrive during a turn.
type QueueMode string

// The modes.
const (
	QueueCollect   QueueMode = "collect"
	QueueFollowup  QueueMode = "followup"
	QueueSteer     QueueMode = "steer"
	QueueInterrupt QueueMode = "interrupt"
)

const (
	// MaxDebounce bounds a debounce, and the whole wait that it can put before a turn.
	MaxDebounce = 10 * time.Second

	defaultQueueCap = 20
	maxQueueCap     = 1000
)

var queueModes = map[string]QueueMode{
	"collect": QueueCollect, "coalesce": QueueCollect,
	"followup": QueueFollowup, "follow-up": QueueFollowup, "followups": QueueFollowup,
	"steer": QueueSteer, "queue": QueueSteer, "steer-backlog": QueueSteer, "steer+backlog": QueueSteer,
	"interrupt": QueueInterrupt,
}

// ParseQueueMode reads a mode in any case, by its present name or an older one.
func ParseQueueMode(s string) (QueueMode, error) {
	if mode, ok := queueModes[strings.ToLower(strings.TrimSpace(s))]; ok {
		return mode, nil
	}
	return "", fmt.Errorf("unknown queue mode %.32q; use collect, followup, steer or interrupt", s)
}

// Queue is how one channel's messages wait for their turn.
type Queue struct {
	Mode QueueMode
	// Debounce is the quiet that must pass before messages that waited for a turn get their own,
	// and InboundDebounce the quiet before any turn.
	Debounce, InboundDebounce time.Duration
	// Cap is how many messages may wait, or 0 for any number. Beyond it the oldest are dropped,
	// or with DropNew the newest.
	Cap     int
	DropNew bool
}

type queues struct {
	common            Queue
	modes             map[ids.Channel]QueueMode
	debounce, inbound map[ids.Channel]time.Duration
}

// Queue returns the settings for a channel's messages.
func (c *Config) Queue(channel ids.Channel) Queue {
	q := c.queues.common
	if mode, ok := c.queues.modes[channel]; ok {
		q.Mode = mode
	}
	if d, ok := c.queues.debounce[channel]; ok {
		q.Debounce = d
	}
	if d, ok := c.queues.inbound[channel]; ok {
		q.InboundDebounce = d
	}
	return q
}

func decodeQueues(messages cursor) queues {
	queue, inbound := messages.Key("queue"), messages.Key("inbound")
	q := queues{modes: map[ids.Channel]QueueMode{}, common: Queue{
		Mode:            setting.Translate(queue.Key("mode"), QueueCollect, QueueCollect, queueModes),
		Debounce:        decodeDebounce(queue.Key("debounceMs")),
		InboundDebounce: decodeDebounce(inbound.Key("debounceMs")),
		Cap:             queue.Key("cap").Integer(1, maxQueueCap, 0),
	}}
	for _, entry := range queue.Key("byChannel").Entries() {
		q.modes[ids.Channel(strings.ToLower(entry.Name))] = setting.Translate(entry, q.common.Mode, q.common.Mode, queueModes)
	}
	q.debounce, q.inbound = decodeDebounces(queue.Key("debounceMsByChannel")), decodeDebounces(inbound.Key("byChannel"))

	drop := queue.Key("drop")
	policy := setting.Choose(drop, "", "", "old", "new", "summarize")
	switch {
	case policy == "summarize":
		drop.Warn(KindUnsupported, "no summaries are made: every waiting message reaches the model whole, whatever the cap")
		q.common.Cap = 0
	case policy == "" && drop.Present():
		q.common.Cap = 0 // a typo must not lose messages
	case policy != "" && !queue.Key("cap").Present():
		q.common.Cap = defaultQueueCap
	}
	q.common.DropNew = policy == "new"
	return q
}

func decodeDebounce(c cursor) time.Duration {
	return time.Duration(c.Integer(0, int(MaxDebounce.Milliseconds()), 0)) * time.Millisecond
}

func decodeDebounces(byChannel cursor) map[ids.Channel]time.Duration {
	debounces := map[ids.Channel]time.Duration{}
	for _, entry := range byChannel.Entries() {
		debounces[ids.Channel(strings.ToLower(entry.Name))] = decodeDebounce(entry)
	}
	return debounces
}
