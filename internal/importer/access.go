package importer

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/pairing"
)

// approvals ignores the files once there is a table, since they may name senders revoked since.
func (im *importer) approvals(ctx context.Context, db *database) {
	const table = "channel_pairing_allow_entries"
	for _, row := range im.rows(ctx, db, "channel_key, account_id, entry", table, "ORDER BY 1, 2, 3") {
		im.approve(ctx, row[0], row[1], row[2])
	}
	dir := filepath.Join(im.From, "credentials")
	for _, name := range im.list(dir) {
		scope, found := strings.CutSuffix(name, "-allowFrom.json")
		switch path := filepath.Join(dir, name); {
		case isLoginFolder(name) || name == "oauth.json":
			im.leave(path, "linked devices and OAuth logins cannot be moved")
		case found && db.has(table):
			im.superseded(path)
		case found:
			var file struct {
				AllowFrom []json.RawMessage `json:"allowFrom"`
			}
			readJSON(im, path, &file)
			channel, account, _ := strings.Cut(scope, "-")
			for _, user := range file.AllowFrom {
				im.approve(ctx, channel, account, strings.Trim(string(user), `"`))
			}
		}
	}
}

// isLoginFolder reports whether OpenClaw keeps a channel's linked devices under that name.
func isLoginFolder(name string) bool {
	for kind := range channels.All() {
		if kind.LoginFolder == name {
			return true
		}
	}
	return false
}

func (im *importer) approve(ctx context.Context, channel, account, user string) {
	a := pairing.Approval{Channel: ids.ParseChannel(channel), Account: ids.ParseAccount(account), ApprovedAt: im.Now().UTC()}
	user = strings.TrimPrefix(strings.TrimSpace(user), string(a.Channel)+":")
	var isID bool
	a.Sender.ID, isID = channels.Of(a.Channel).SpellUser(user)
	im.once(ctx, &im.report.Approvals, fmt.Sprintf("approval %s/%s/%s", a.Channel, a.Account, user), func() error {
		if !channels.Has(a.Channel) {
			return refusal("Spiny has no such channel")
		}
		if a.Sender.ID == "" || !isID && strings.ContainsAny(user, "*@{[ ") {
			return refusal("it is not a user id; put it in the channel's allowFrom")
		}
		store := pairing.New(im.Platform.Table)
		if found, err := store.Approved(ctx, a.Channel, a.Account, a.Sender.ID); found {
			return errPresent
		} else if err != nil || im.DryRun {
			return err
		}
		return store.Admit(ctx, a)
	})
}

// profiles imports an agent's keys. The shared ones go to "main", where its own come first.
func (im *importer) profiles(ctx context.Context, agent agentSource, shared *database) {
	type profileStore struct {
		Profiles map[string]json.RawMessage `json:"profiles"`
	}
	rows := im.rows(ctx, agent.db, "store_json", "auth_profile_store", "")
	if agent.id == ids.MainAgent {
		rows = append(im.rows(ctx, shared, "value_json", "config_machine_state", "WHERE state_key = 'authProfiles.store'"), rows...)
	}
	var all profileStore
	for _, row := range rows {
		if json.Unmarshal([]byte(row[0]), &all) != nil {
			im.leave("auth profiles of agent "+string(agent.id), "they are malformed; store the keys with `spiny auth set`")
		}
	}
	dir, inPlace := filepath.Join(agent.dir, "agent"), false
	if path := filepath.Join(dir, "auth-profiles.json"); len(rows) > 0 {
		im.superseded(path)
	} else {
		readJSON(im, path, &all)
		// A copy of a file that Spiny reads anyway would hide later edits to it.
		configured, _ := im.Config.Agent(agent.id)
		inPlace = im.Platform.Pushed == nil && configured.Dir == dir
	}
	for _, id := range slices.Sorted(maps.Keys(all.Profiles)) {
		p := auth.Parse(all.Profiles[id], agent.id, id)
		im.redactor.Learn(p.Key)
		if inPlace && p.Problem == "" {
			im.report.Profiles.Present++
			continue
		}
		im.once(ctx, &im.report.Profiles, fmt.Sprintf("auth profile %s/%s", agent.id, id), func() error {
			if p.Problem != "" {
				return refusal(p.Problem)
			}
			if found, err := p.Stored(ctx, im.Platform.Secrets); found {
				return errPresent
			} else if err != nil || im.DryRun {
				return err
			}
			return p.Store(ctx, im.Platform.Secrets)
		})
	}
}
