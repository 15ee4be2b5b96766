package backup

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// The partitions that hold a session, which are part of the storage format. Its key completes each
// but the first, where it is the sort key.
const (
	heads     = "sessions/"
	mailboxes = "mail/"
	controls  = "controls/"
	journals  = "journal/"
	outboxes  = "outbox/"
	progress  = "sent/"
)

// The partitions of sub-agents' records, of the list of them that each parent has, and of their slots.
const (
	runs     = "runs"
	families = "children/"
	slots    = "slots"
)

// downstream lists a session's partitions in the order in which work moves through them. Whoever
// reads them in this order meets work that moves meanwhile once or twice, and never misses it.
var downstream = []string{mailboxes, controls, journals, outboxes, progress}

func headKey(key ids.Session) platform.Key {
	return platform.Key{Partition: heads + string(key.Agent()), Sort: string(key)}
}

func controlsKey(key ids.Session) platform.Key {
	return platform.Key{Partition: controls + string(key), Sort: "controls"}
}

// ownerOf returns the session that an item is part of. The router's outboxes belong to chats.
func ownerOf(item platform.Key) (key ids.Session, ok bool) {
	if key = ids.Session(item.Sort); item != headKey(key) {
		first, rest, _ := strings.Cut(item.Partition, "/")
		if key = ids.Session(rest); !slices.Contains(downstream, first+"/") {
			return "", false
		}
	}
	return key, strings.HasPrefix(string(key), "agent:")
}

// isWork reports whether an item is a waiting message, a step of a turn or a reply to send.
func isWork(item platform.Key) bool {
	first, _, _ := strings.Cut(item.Partition, "/")
	return slices.Contains([]string{mailboxes, journals, outboxes}, first+"/")
}

// isDelivery reports whether an item is a reply to send, or its progress.
func isDelivery(item platform.Key) bool {
	return strings.HasPrefix(item.Partition, outboxes) || strings.HasPrefix(item.Partition, progress)
}

// partOf returns the part of a transcript that a blob is.
func partOf(key string) (transcript.Ref, bool) {
	agent, _, _ := strings.Cut(strings.TrimPrefix(key, "agents/"), "/")
	return transcript.ParseKey(ids.Agent(agent), key)
}

// spillOf returns the blob that holds an item's value, if that is large.
func spillOf(e entry) string {
	var envelope struct {
		Spill string `json:"spill"`
	}
	_ = json.Unmarshal(e.data, &envelope) // What cannot be read names none.
	return envelope.Spill
}
