package backup

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// kind is the archive's folder for one sort of entry.
type kind string

const (
	items      kind = "items"
	blobs      kind = "blobs"
	workspaces kind = "workspaces"
	secrets    kind = "secrets"
)

// What stays behind, by the first part of its partition or key: the state of running processes,
// caches, and what a push or the config puts there. Workspaces have their own folder in the archive.
var (
	partitionsLeft = []string{
		"auth", "cooldowns", "heartbeats", "maintenance", "socket", "workflow", "session-jobs",
		"local-boxes", "local-jobs", "shell-boxes", "shell-jobs", "sandboxes", "sandbox-orders", "sandbox-jobs", "sandbox-submitted",
		lease.Partition, link.Offers, link.Outcomes,
	}
	blobsLeft = []string{"config", "skills", "sync", "sandboxes", "dead-letters", "workspaces"}
)

func keepsItem(key platform.Key) bool {
	first, _, _ := strings.Cut(key.Partition, "/")
	return !slices.Contains(partitionsLeft, first) && !slices.Contains(channels.Transient(), key.Partition)
}

func keepsBlob(key string) bool {
	parts := strings.Split(key, "/")
	isIndex := len(parts) > 3 && parts[0] == "agents" && parts[2] == "memory-index"
	return !isIndex && !slices.Contains(blobsLeft, parts[0])
}

func keepsSecret(name string) bool {
	return !deploy.InVault(name) && !strings.HasPrefix(name, "agents/auth/"+string(auth.Pushed)+"/")
}

// record is a table item in the archive.
type record struct {
	Partition string    `json:"partition"`
	Sort      string    `json:"sort"`
	Value     []byte    `json:"value"`
	Expires   time.Time `json:"expires,omitzero"`
}

// entry is one thing to restore.
type entry struct {
	kind kind
	data []byte
	// key names a blob, a secret, or a file in the workspace of agent.
	key   string
	agent ids.Agent
	// An item has these instead.
	item    platform.Key
	expires time.Time
}

func (e entry) String() string {
	switch e.kind {
	case items:
		return "item " + e.item.Partition + " " + e.item.Sort
	case workspaces:
		return fmt.Sprintf("%s/%s/%s", e.kind, e.agent, e.key)
	default:
		return string(e.kind) + "/" + e.key
	}
}

var errForeign = errors.New("no backup holds such a thing")

// parseEntry refuses whatever a platform would, and whatever [Create] leaves out.
func parseEntry(name string, data []byte) (entry, error) {
	folder, key, _ := strings.Cut(name, "/")
	e := entry{kind: kind(folder), key: key, data: data}
	switch {
	case e.kind == items && platform.ValidateBlob(key, 0) == nil:
		return parseItem(data)
	case e.kind == blobs && keepsBlob(key):
		return e, platform.ValidateBlob(key, len(data))
	case e.kind == secrets && keepsSecret(key):
		return e, platform.ValidateSecret(key, secret.New(string(data)))
	case e.kind == workspaces:
		agent, file, _ := strings.Cut(key, "/")
		if e.agent, e.key = ids.ParseAgent(agent), file; string(e.agent) == agent {
			return e, platform.ValidateBlob(file, len(data))
		}
	}
	return e, errForeign
}

func parseItem(data []byte) (e entry, err error) {
	var r record
	if err := json.Unmarshal(data, &r); err != nil {
		return e, damaged(err)
	}
	e = entry{kind: items, item: platform.Key{Partition: r.Partition, Sort: r.Sort}, expires: r.Expires}
	if !keepsItem(e.item) {
		return e, errForeign
	}
	if e.data, err = portable(e.item, r.Value); err != nil {
		return e, err
	}
	return e, platform.ValidateWrites([]platform.Write{platform.Put(e.item, e.data)})
}

// portable returns an item's value without what ties it to running processes.
func portable(key platform.Key, value []byte) ([]byte, error) {
	if key.Partition == runs {
		if run, err := codec.Unmarshal[subagent.Run](value); err == nil {
			run.Token = "" // It stands for a wait of an execution that stays behind.
			return codec.Marshal(run), nil
		}
	}
	value, _, err := session.Portable(key, value)
	return value, err
}

// Tally counts the entries of an archive.
type Tally struct{ Items, Blobs, Files, Secrets int }

func (t *Tally) add(k kind) {
	switch k {
	case items:
		t.Items++
	case blobs:
		t.Blobs++
	case workspaces:
		t.Files++
	case secrets:
		t.Secrets++
	}
}
